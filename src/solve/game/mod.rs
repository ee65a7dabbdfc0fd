//! Total reward, as a game between the policy and nature on a graph.
//!
//! With no discount, a small change between sweeps proves nothing. These two facts do, where `T` is
//! the backup and a *margin* is any number above 0:
//!
//! - Values `L` are a floor if `L <= TL` everywhere, by a margin wherever `L > 0`. A run that stayed
//!   among such states for ever would collect infinitely many margins.
//! - Values `U` are a ceiling if `U >= TU` everywhere, by a margin wherever `U < 0`.
//!
//! So the floor is solved with a tiny charge on every step, and the ceiling with a tiny bonus. As in
//! optimistic value iteration, any means may guess the values, and one sweep verifies the guess.
//!
//! | File | Job |
//! |---|---|
//! | `mixed_signs` | End components with rewards of both signs |
//! | `infinite` | The nodes whose value is infinite |
//! | `qualitative` | The floors that the graph alone shows, and moves that make progress at such a floor |
//! | `collapse` | The quotient by the end components that pay nothing, where there can be no margin |
//! | `operator` | The Bellman operator at one node |
//! | `sweep` | The Gauss-Seidel sweep that verifies a bound |
//! | `newton` | The Newton step, which evaluates both players' strategies |
//! | `iteration` | Strategy iteration: sweeps and Newton steps in turn, with safeguards |
//! | `subgame` | The floor and the ceiling of one strongly connected component |
//! | `topological` | All components, in reverse topological order |

mod collapse;
mod infinite;
mod iteration;
mod mixed_signs;
mod newton;
mod operator;
mod precision;
mod qualitative;
mod subgame;
mod sweep;
mod topological;

pub(super) use iteration::NODES_PER_REPORT;
pub(super) use mixed_signs::{MixedSigns, clip_mixed_rewards};
pub(super) use precision::Precision;
pub(super) use topological::{Goal, Solved, ValueBounds};
