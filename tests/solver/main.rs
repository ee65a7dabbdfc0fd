//! The solver, through the library.

mod again;
mod awkward;
mod declared;
mod explain;
mod gain;
mod intervals;
mod mixed;
mod random;
mod remedies;
mod shapes;
mod theory;
mod tolerance;
mod total;
