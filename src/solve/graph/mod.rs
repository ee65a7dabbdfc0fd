//! What follows from a model's graph alone, whatever the objective.
//!
//! | File | Job |
//! |---|---|
//! | `lists` | Adjacency lists in two flat arrays |
//! | `components` | Strongly connected components, of any graph |
//! | `predecessors` | The pairs that can lead to each state |
//! | `game`, `build` | A model as a stochastic game between the policy and nature |
//! | `attractor` | From where some players can force a visit to some edges |
//! | `end_components` | Where a run can stay for ever |

mod attractor;
mod build;
mod components;
mod end_components;
mod game;
mod lists;
mod predecessors;

pub(super) use attractor::{Attractor, Players};
pub(super) use components::{Component, Tarjan};
pub(super) use end_components::EndComponents;
pub(super) use game::{Edge, Game, Kind, NONE};
pub(super) use lists::Lists;
pub(super) use predecessors::Predecessors;
