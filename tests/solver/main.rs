//! The solver, through the library.

mod again;
mod awkward;
mod explain;
mod random;
mod theory;
