//! Leads the steps that end their runs to terminal states of a declared model.

use std::collections::HashSet;

use super::step::Step;
use super::target::{Target, is_absorbing};
use super::unreadable::Unreadable;
use crate::diagnostics::{NoteKind, Remedy, Wording, wording};
use crate::format::dialect::cell;
use crate::format::dialect::ends::{END_STATE, End};
use crate::format::reading::Reading;
use crate::model::{Key, Model};
use crate::options::Done;

/// Follows the steps of one file.
#[derive(Default)]
pub(super) struct Endings {
    target: Target,
    /// The states that steps have left. It is kept only where the model cannot be read, since it is
    /// then the only sign that a state is not terminal.
    left: Option<HashSet<String>>,
    /// The states that are never left, and that runs have ended by entering.
    sinks: HashSet<usize>,
    /// Of each kind, the first case.
    moved: Option<String>,
    ignored: Option<Wording>,
    doubted: Option<Wording>,
}

impl Endings {
    pub fn new(target: &Target, has_ends: bool) -> Self {
        let is_blind = target.is_declared && target.model.is_none();
        Self {
            target: target.clone(),
            left: (is_blind && has_ends).then(HashSet::new),
            ..Self::default()
        }
    }

    /// Corrects the successor of a step that ends its run, or marks the step as doubtful.
    #[inline]
    pub fn place(&mut self, row: &mut Result<Step<'_>, Unreadable>) {
        let Ok(step) = row else { return };
        if self.left.is_some() {
            self.check_by_names(step);
        } else if step.end.ends_run()
            && let Some(model) = self.target.model.clone()
            && let Err(cause) = self.place_in(&model, step)
        {
            let (state, action) = (Some(&*step.state), Some(&*step.action));
            let lost = Unreadable::malformed(cause, state, action, Some(step.count));
            *row = Err(lost);
        }
    }

    fn place_in(&mut self, model: &Model, step: &mut Step<'_>) -> Result<(), Wording> {
        if self.target.is_terminal(&step.next_state) {
            return Ok(());
        }
        let is_named = step.next_state != END_STATE;
        if is_named && step.end == End::State {
            self.ignored.get_or_insert_with(|| {
                let next = Key::Name(cell::name(&step.next_state));
                let found = format!(
                    "a row with done set leads to {next}, which the model does not list as \
                     terminal; done was ignored. If the run ended at that step, the floor may \
                     be too high: add "
                );
                wording![found, Remedy::set("done", Done::Step)]
            });
            return Ok(());
        }
        // The counts refuse a pair that the model lacks.
        let Some(fates) = self.target.fates(&step.state, &step.action) else {
            return Ok(());
        };
        if fates.has_end_state {
            step.next_state = END_STATE.into();
            return Ok(());
        }
        // A state that is never left is the model's own account of what follows the end.
        let [state, next] =
            [&step.state, &step.next_state].map(|it| cell::index(model.states(), it));
        if let Some(next) = next.filter(|&next| is_absorbing(model, next))
            && (state != Some(next) || self.sinks.contains(&next))
        {
            self.sinks.insert(next);
            self.ignored.get_or_insert_with(|| {
                format!(
                    "a step ends its run in {}, which the model never leaves but does not list as \
                     terminal; the end was ignored",
                    Key::Name(cell::name(&step.next_state))
                )
                .into()
            });
            return Ok(());
        }
        let (lack, remedy) = match fates.ends[..] {
            [only] => {
                let terminal = model.states().name(only).into_owned();
                if is_named {
                    self.moved.get_or_insert_with(|| {
                        format!(
                            "a step that ends its run, but names a successor that is not \
                             terminal, counts for the only terminal one of its pair, as {} does \
                             for {}",
                            Key::Name(&terminal),
                            step.pair_name()
                        )
                    });
                }
                step.next_state = terminal.into();
                return Ok(());
            }
            [] => (
                "no terminal successor",
                wording![
                    "Give the pair one in the model, or ignore the column of ends with ",
                    Remedy::named("ignore_column")
                ],
            ),
            _ => (
                "several terminal successors",
                "Write the state in which the run ended as its next_state".into(),
            ),
        };
        let lack = wording![format!("{} has {lack}. ", step.pair_name()), remedy];
        if !is_named {
            return Err(wording!["the run ends with no successor, but ", lack]);
        }
        step.is_unlike = true;
        self.doubted.get_or_insert_with(|| {
            let next = Key::Name(cell::name(&step.next_state));
            let found =
                format!("a step ends its run but leads to {next}, which is not terminal, and ");
            wording![found, lack]
        });
        Ok(())
    }

    fn check_by_names(&mut self, step: &mut Step<'_>) {
        let Some(left) = &mut self.left else { return };
        let (state, next_state) = (cell::name(&step.state), cell::name(&step.next_state));
        if !left.contains(state) {
            left.insert(state.to_owned());
        }
        if step.end == End::Step && left.contains(next_state) {
            self.doubted.get_or_insert_with(|| {
                format!(
                    "a step ends its run but leads to {}, from which runs go on, and the model \
                     is not at hand. Write the state in which the run ended as its next_state",
                    Key::Name(next_state)
                )
                .into()
            });
            step.is_unlike = true;
        }
    }

    pub fn report(self, file: &str, reading: &mut Reading<'_>) {
        if let Some(note) = self.moved {
            reading.note(NoteKind::Assumed, file, note);
        }
        if let Some(note) = self.ignored {
            reading.note(NoteKind::Ignored, file, note);
        }
        if let Some(note) = self.doubted {
            let note = note.then(". Until then the guarantee is withdrawn");
            reading.note(NoteKind::Premise, file, note);
        }
    }
}
