//! From a UMB file and a query to a model.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::archive::{
    self, Archive, CHOICE_BRANCHES, INITIAL, PROBABILITIES, STATE_CHOICES, TARGETS,
};
use super::arrays::{Integers, Numbers, Ranges};
use super::query::Query;
use super::{action_names, compression};
use crate::diagnostics::{Error, ErrorKind, Note, NoteKind, Remedy, Wording, wording};
use crate::format::dialect::packing::Stream;
use crate::format::model::definition::model_name_from;
use crate::model::{ModelBuilder, ModelError, Names, Pair, Settings, Size};
use crate::{Key, memory};

/// The states named in `terminal` end a run too. The discount is 1 unless the settings have one.
pub(crate) fn read(
    path: &Path,
    query: &Query,
    mut settings: Settings,
    terminal: &[String],
    notes: &mut Vec<Note>,
) -> Result<ModelBuilder, Error> {
    let is_piped = path == Path::new("-");
    let name = match is_piped {
        true => "standard input".to_owned(),
        false => path.display().to_string(),
    };
    settings.discount.get_or_insert(1.0);
    settings.ambiguity.radius.get_or_insert(0.0);
    let declared = || {
        let stream: Stream = match is_piped {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).context("cannot open it")?),
        };
        let archive = archive::unpack(compression::open(stream).context("cannot read it")?, query)?;
        let reader = Reader::new(&archive, query, terminal)?;
        notes.extend(reader.notes(&name, query, &settings));
        reader.declare(&model_name_from(path), settings)
    };
    declared().map_err(|chain| Error::of_chain(&chain, ErrorKind::Input).at(&name))
}

/// An archive whose ranges have been checked.
struct Reader<'a> {
    archive: &'a Archive,
    choices: Ranges<'a>,
    branches: Ranges<'a>,
    targets: Integers<'a, 8>,
    probabilities: Numbers<'a>,
    has_intervals: bool,
    /// Of states, choices and branches. None if the value is the chance of reaching the goal.
    rewards: Option<[Numbers<'a>; 3]>,
    minimizes: bool,
    is_goal: Vec<bool>,
    is_terminal: Vec<bool>,
    initial: Vec<usize>,
}

/// The branches of one choice.
#[derive(Default)]
struct Outcomes {
    next: Vec<usize>,
    /// One of these two is used.
    probabilities: Vec<f64>,
    intervals: Vec<[f64; 2]>,
    /// The two ends of each branch's reward.
    least_rewards: Vec<f64>,
    greatest_rewards: Vec<f64>,
}

impl Outcomes {
    fn clear(&mut self) {
        self.next.clear();
        self.probabilities.clear();
        self.intervals.clear();
        self.least_rewards.clear();
        self.greatest_rewards.clear();
    }

    /// The ends of the first reward that is not one number.
    fn reward_interval(&self) -> Option<[f64; 2]> {
        let mut ends = self.least_rewards.iter().zip(&self.greatest_rewards);
        let wide = ends.find(|(least, greatest)| least.total_cmp(greatest).is_ne());
        wide.map(|(&least, &greatest)| [least, greatest])
    }
}

impl<'a> Reader<'a> {
    fn new(archive: &'a Archive, query: &Query, terminal: &[String]) -> Result<Self> {
        let (system, selection) = (&archive.index.transition_system, &archive.selection);
        let number = system.probabilities()?;
        // With these three, every size in the index is that of a file which is really there.
        let choices = archive.ranges(STATE_CHOICES, system.states, system.choices)?;
        let branches = archive.ranges(CHOICE_BRANCHES, system.choices, system.branches)?;
        let has_probabilities = system.branches == 0 || archive.file(PROBABILITIES).is_some();
        ensure!(has_probabilities, "{PROBABILITIES} is missing");
        let size = Size::listed(system.states, system.choices, system.branches);
        memory::check_bytes(size.bytes_to_solve())?;

        let is_initial = archive.union(&[INITIAL]);
        let initial: Vec<usize> = (0..system.states).filter(|&it| is_initial[it]).collect();
        ensure!(
            initial.len() == system.initial_states,
            "{INITIAL} marks {} states, but #initial-states is {}",
            initial.len(),
            system.initial_states
        );
        let mut is_terminal = archive.union(&[&selection.goal[..], &selection.avoid].concat());
        for name in terminal.iter().flat_map(|list| list.split(',')) {
            let state = Names::numbered(system.states).find(name);
            let state = state.with_context(|| format!("there is no state {}", Key::Name(name)))?;
            is_terminal[state] = true;
        }
        for (state, ends) in is_terminal.iter_mut().enumerate() {
            // A chain may give a dead end one choice with no branches.
            let own = choices.at(state);
            *ends |= own.is_empty() || (own.len() == 1 && branches.at(own.start).is_empty());
        }
        let rewards = selection.reward.as_ref().map(|reward| {
            let numbers = |name: &String| archive.numbers(name, reward.number);
            let files = reward.files.each_ref();
            files.map(|file| file.as_ref().map_or(Numbers::ZEROS, numbers))
        });
        Ok(Self {
            archive,
            choices,
            branches,
            targets: archive.integers(TARGETS),
            probabilities: archive.numbers(PROBABILITIES, number),
            has_intervals: number.is_interval,
            rewards,
            minimizes: query.minimize,
            is_goal: archive.union(&selection.goal),
            is_terminal,
            initial,
        })
    }

    fn notes(&self, file: &str, query: &Query, settings: &Settings) -> Vec<Note> {
        let mut notes = Vec::new();
        let mut add = |kind, note: Wording| notes.push(Note::at(kind, file, note));
        if self.has_intervals && settings.ambiguity.radius != Some(0.0) {
            let note = "its intervals are the sets, so the radius does not apply";
            add(NoteKind::Ignored, note.into());
        }
        if let (Some(reward), None) = (&self.archive.selection.reward, &query.reward) {
            let options = Wording::list(["goal", "reward"].map(Remedy::named), " or ");
            let taken = format!(", its only reward is taken, {}", reward.name);
            add(NoteKind::Assumed, wording!["with no ", options, taken]);
        }
        if !query.goal.is_empty() && !self.is_goal.contains(&true) {
            add(NoteKind::Other, "no state has the label of the goal".into());
        }
        let arrived = self.initial.iter().find(|&&state| self.is_goal[state]);
        if let (Some(state), None) = (arrived, self.rewards) {
            let note = format!(
                "the initial state {state} is a goal, so its chance is 1; like any terminal \
                 state, it is printed as 0"
            );
            add(NoteKind::Other, note.into());
        }
        let unused = self.archive.index.unused_parts().join(", ");
        if !unused.is_empty() {
            let note = wording!["not read, since no value depends on them: ", unused];
            add(NoteKind::Ignored, note);
        }
        notes
    }

    fn declare(&self, name: &str, settings: Settings) -> Result<ModelBuilder> {
        let system = &self.archive.index.transition_system;
        let (names, actions) = action_names::assign(self.archive, self.choices)?;
        let mut builder = ModelBuilder::new(name, Names::numbered(system.states), names, settings)?;
        builder.reserve(system.branches);
        let mut outcomes = Outcomes::default();
        for state in 0..system.states {
            if self.is_terminal[state] {
                builder.terminal(state)?;
                continue;
            }
            for choice in self.choices.at(state) {
                self.gather(state, choice, &mut outcomes)
                    .with_context(|| format!("state {state}, choice {choice}"))?;
                let pair = Pair::new(state, actions[choice] as usize);
                self.declare_pair(&mut builder, pair, &outcomes)?;
            }
        }
        for &state in &self.initial {
            builder.initial(state)?;
        }
        Ok(builder)
    }

    fn declare_pair<'b>(
        &self,
        builder: &mut ModelBuilder,
        pair: Pair<'b>,
        outcomes: &'b Outcomes,
    ) -> Result<(), ModelError> {
        let pair = pair.next_with_repeats(&outcomes.next);
        let pair = if self.has_intervals {
            pair.intervals(&outcomes.intervals)
        } else {
            pair.probabilities(&outcomes.probabilities)
        };
        match outcomes.reward_interval() {
            Some(ends) => builder.pair_paying_between(pair, ends),
            None => builder.pair(pair.rewards(&outcomes.least_rewards)),
        }
    }

    fn gather(&self, state: usize, choice: usize, outcomes: &mut Outcomes) -> Result<()> {
        outcomes.clear();
        ensure!(!self.branches.at(choice).is_empty(), "it has no branches");
        for branch in self.branches.at(choice) {
            let target = self.targets.at(branch);
            let states = self.is_goal.len();
            ensure!(
                target < states,
                "a branch leads to state {target}, but there are {states}"
            );
            outcomes.next.push(target);
            let ends = self.probabilities.at(branch);
            outcomes.probabilities.push(ends[0]);
            outcomes.intervals.push(ends);
            let [least, greatest] = self.reward(state, choice, branch);
            outcomes.least_rewards.push(least);
            outcomes.greatest_rewards.push(greatest);
        }
        let is_level = |rewards: &[f64]| rewards.windows(2).all(|two| two[0] == two[1]);
        ensure!(
            outcomes.reward_interval().is_none()
                || (is_level(&outcomes.least_rewards) && is_level(&outcomes.greatest_rewards)),
            "its reward is an interval that differs from branch to branch, which is not read"
        );
        Ok(())
    }

    /// The least and the greatest that a step pays. A state's reward is paid on leaving it.
    #[inline]
    fn reward(&self, state: usize, choice: usize, branch: usize) -> [f64; 2] {
        let [least, greatest] = match self.rewards {
            Some([of_states, of_choices, of_branches]) => {
                let of_state = of_states.at(state);
                let of_choice = of_choices.at(choice);
                let of_branch = of_branches.at(branch);
                [0, 1].map(|end| of_state[end] + of_choice[end] + of_branch[end])
            }
            None => [f64::from(self.is_goal[self.targets.at(branch)]); 2],
        };
        // Unlike negation, this gives no -0.
        if self.minimizes {
            [0.0 - greatest, 0.0 - least]
        } else {
            [least, greatest]
        }
    }
}
