//! Total reward, as a game between the policy and nature on a graph.
//!
//! With no discount, a small change between sweeps proves nothing. These two facts do, where `T` is
//! the backup and a *margin* is any number above 0:
//!
//! - Values `L` are a floor if `L <= TL` everywhere, by a margin wherever `L > 0`. A run that stayed
//!   among such states for ever would collect infinitely many margins.
//! - Values `U` are a ceiling if `U >= TU` everywhere, by a margin wherever `U < 0`.
//!
//! So the floor is solved with a tiny charge on every step, and the ceiling with a tiny bonus. Both
//! are found component by component, from the ends of the graph upstream.
//!
//! | File | Job |
//! |---|---|
//! | `graph`, `build` | The nodes, moves and edges, and how a model becomes them |
//! | `rules` | What nature can do with a move |
//! | `components`, `attractor` | The two searches that the analyses are made of |
//! | `loops` | Where a run can stay for ever |
//! | `infinite` | The nodes whose value is infinite |
//! | `collapse` | Takes out the loops that pay nothing, where there can be no margin |
//! | `sweep` | The sweep that proves a bound |
//! | `frozen`, `iteration` | The Newton step, and how sweeps and steps take turns |
//! | `known` | The floors that the graph alone shows, and a move that gets on where there is no better floor |
//! | `part` | One component's floor and ceiling |
//! | `bracket` | All components, in order |

mod attractor;
mod bracket;
mod build;
mod collapse;
mod components;
mod frozen;
mod graph;
mod infinite;
mod iteration;
mod known;
mod loops;
mod part;
mod precision;
mod rules;
mod sweep;

pub(super) use bracket::{Bracket, Goal, Solved};
pub(super) use graph::Game;
pub(super) use loops::{MixedLoop, unmix};
pub(super) use precision::Precision;
pub(super) use rules::Rules;
