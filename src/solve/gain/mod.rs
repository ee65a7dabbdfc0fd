//! A floor under the difference between two policies that face the same unknown world.
//!
//! Follow two copies, ours in `s` and theirs in `t`, and let `D(s, t)` be a floor under `V(s) - B(t)`.
//! With `L` our floor, `U` their best case, and `min` the worst case over the set of the pair that
//! moves, each of these is a floor if `D` is:
//!
//! | Move | Floor |
//! |---|---|
//! | stop | `L(s) - U(t)` |
//! | both, if they share a pair or a law | `min r(s) - r(t) + g D(s', t')`, with one outcome for both |
//! | ours | `min r(s) + g D(s', t) - (1 - g) U(t)` |
//! | theirs | `min -r(t) + g D(s, t') + (1 - g) L(s)` |
//!
//! So the best `D` is the value of a robust MDP on the product states `(s, t)`, which the same solver
//! solves. Leaving out moves only lowers it.
//! It uses the same sets as `lower`, so it holds whenever that does.

mod comparison;
mod copy;
mod disagreement;
mod floors;
mod product;

pub(super) use comparison::Comparison;
pub(crate) use copy::{Place, PolicyCopy, Strategy};
pub(crate) use floors::floors;
pub(crate) use product::ProductState;
