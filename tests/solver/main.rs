//! The solver, through the library.

mod again;
mod awkward;
mod declared;
mod explain;
mod mixed;
mod random;
mod shapes;
mod theory;
mod tolerance;
