//! From a model and its counts to an MDP in UMB, whose intervals contain the model's sets.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anyhow::{Result, ensure};
use serde_json::json;

use super::archive::{
    ACTION_OFFSETS, ACTION_STRINGS, ACTIONS, CHOICE_BRANCHES, INITIAL, PROBABILITIES,
    STATE_CHOICES, TARGETS,
};
use super::index::{self, Annotation, Index, System, Type};
use super::labels;
use super::query::annotation_file;
use crate::diagnostics::{Error, ErrorKind, Note, NoteKind, Remedy, Setting, wording};
use crate::estimate::{Estimates, judge};
use crate::explain::enclosure::{Branch, Enclosure};
use crate::format::print::withdrawn;
use crate::options::{Compression, Options};
use crate::solve::bellman::Problem;
use crate::{Counts, Model, limits, memory};

/// A branch, and its share of the files.
const BRANCH_BYTES: u64 = 96;

/// A file that is ready to be written.
pub(crate) struct Export {
    index: Index,
    files: BTreeMap<String, Vec<u8>>,
    compression: Compression,
    /// What a user of the file must know.
    pub notes: Vec<Note>,
}

/// The transition system, with a loop at each terminal state.
#[derive(Default)]
struct Choices {
    state_ends: Vec<usize>,
    choice_ends: Vec<usize>,
    actions: Vec<u32>,
    rewards: Vec<[f64; 2]>,
    branches: Vec<Branch>,
    /// How many branches the sets allow a chance of 0.
    closable: usize,
}

impl Choices {
    fn new(
        model: &Model,
        enclosure: &mut Enclosure<'_>,
        has_intervals: bool,
        floor: Option<f64>,
    ) -> Result<Self> {
        let mut all = Self::default();
        let mut branches = Vec::new();
        for state in 0..model.states().len() {
            for pair in model.pairs_of(state) {
                enclosure.branches(pair, &mut branches);
                // Rounded probabilities need not add up to 1, but these intervals hold some
                // that do.
                let is_rounded =
                    has_intervals && branches.len() > 1 && enclosure.problem.is_exact(pair);
                let terms = model.successors(pair).len().max(branches.len());
                let rounding = terms as f64 * f64::EPSILON;
                for [low, high] in branches.iter_mut().map(|it| &mut it.probability) {
                    if is_rounded {
                        *low *= 1.0 - rounding;
                        *high = (*high * (1.0 + rounding)).min(1.0);
                    }
                    if *low == 0.0 {
                        all.closable += 1;
                        *low = floor.map_or(0.0, |floor| floor.min(*high));
                    }
                }
                let least: f64 = branches.iter().map(|branch| branch.probability[0]).sum();
                ensure!(
                    floor.is_none() || least <= 1.0 + branches.len() as f64 * f64::EPSILON,
                    "{}: with the floor its low ends add up to {least}; give a smaller one",
                    model.describe_pair(pair)
                );
                all.push(model.pairs[pair].action, enclosure.reward(pair), &branches);
            }
            if model.is_terminal(state) {
                // The checkers want a choice in every state. Its action is one more, with no name.
                let stay = Branch {
                    next: state as u32,
                    probability: [1.0; 2],
                };
                all.push(model.actions().len() as u32, [0.0; 2], &[stay]);
            }
            all.state_ends.push(all.actions.len());
        }
        Ok(all)
    }

    fn floor_note(&self, floor: Option<f64>) -> Option<Note> {
        let count = self.closable;
        if count == 0 {
            return None;
        }
        if let Some(floor) = floor {
            let note = format!(
                "the file assumes a chance of at least {floor:e} for {count} of its branches, \
                 which the data do not show; any guarantee rests on that"
            );
            return Some(Note::new(NoteKind::Assumed, note));
        }
        let note = wording![
            format!("{count} of its branches may have a chance of 0"),
            ", for which Storm can refuse a property with no step bound; ",
            Remedy::new("floor", Setting::Number("1e-9")),
            " assumes that they have at least that"
        ];
        Some(Note::new(NoteKind::Other, note))
    }

    fn push(&mut self, action: u32, reward: [f64; 2], branches: &[Branch]) {
        self.actions.push(action);
        self.rewards.push(reward);
        self.branches.extend_from_slice(branches);
        self.choice_ends.push(self.branches.len());
    }
}

impl Export {
    /// Refuses a floor or a label that suits no model.
    pub fn check_options(options: &Options) -> Result<(), Error> {
        if options.floor.is_some_and(|it| !(0.0 < it && it < 1.0)) {
            let cause = "it must lie between 0 and 1, such as 1e-9";
            return Err(Options::refusal("floor", cause));
        }
        labels::check(options)
    }

    /// With a `floor`, no branch has a low end of 0.
    pub fn new(counts: &Counts, options: &Options) -> Result<Self, Error> {
        Self::check_options(options)?;
        Self::build(counts, options).map_err(|chain| Error::of_chain(&chain, ErrorKind::Input))
    }

    fn build(counts: &Counts, options: &Options) -> Result<Self> {
        let (model, floor) = (counts.model(), options.floor);
        ensure!(
            model.schedules.is_empty(),
            "the model has pairs that change with the epoch, which UMB cannot hold"
        );
        let initial = labels::initial_states(model, options)?;
        let labels = labels::all_labels(model, options)?;
        let estimates = Estimates::new(counts, model.settings().ambiguity);
        let mut enclosure = Enclosure::new(Problem::new(counts, &estimates));
        let pairs = 0..model.pairs.len();
        let most_branches = pairs.clone().map(|pair| enclosure.most_branches(pair));
        let branches: usize = most_branches.sum();
        ensure!(
            branches <= limits::TRANSITIONS
                && memory::check_bytes(BRANCH_BYTES * branches as u64).is_ok(),
            "the file would have {branches} branches, too many to hold; UMB lists every possible \
             successor, so give each pair a short next list"
        );
        let has_intervals = !pairs.clone().all(|pair| enclosure.problem.is_exact(pair));
        let choices = Choices::new(model, &mut enclosure, has_intervals, floor)?;

        let mut export = Self {
            index: Index::default(),
            files: BTreeMap::new(),
            compression: options.compression.unwrap_or(Compression::Gzip),
            notes: Vec::new(),
        };
        export.add_system(model, &choices, &initial, has_intervals);
        export.add_actions(model, &choices);
        export.add_rewards(model, &choices);
        for (number, (name, states)) in labels.iter().enumerate() {
            let id = format!("label-{number}");
            let label = Annotation::new(name, "states", Type::new("bool", 1));
            let file = annotation_file("aps", &id, "states");
            export.add(&file, bit_set(model, states));
            export.index.annotations.aps.insert(id, label);
        }
        export.notes.extend(choices.floor_note(floor));
        export.describe(counts, &estimates);
        Ok(export)
    }

    fn add(&mut self, name: &str, bytes: Vec<u8>) {
        self.files.insert(name.to_owned(), bytes);
    }

    fn add_system(
        &mut self,
        model: &Model,
        choices: &Choices,
        initial: &[usize],
        has_intervals: bool,
    ) {
        let branches = choices.branches.iter();
        let probabilities = branches.clone().map(|branch| branch.probability);
        self.add(STATE_CHOICES, offsets(&choices.state_ends));
        self.add(CHOICE_BRANCHES, offsets(&choices.choice_ends));
        self.add(INITIAL, bit_set(model, initial));
        let targets = branches.flat_map(|branch| u64::from(branch.next).to_le_bytes());
        self.add(TARGETS, targets.collect());
        let ends: &[usize] = if has_intervals { &[0, 1] } else { &[0] };
        self.add(PROBABILITIES, doubles(probabilities, ends));
        self.index.format_version = index::VERSION;
        self.index.transition_system = System {
            time: "discrete".to_owned(),
            players: 1,
            states: model.states().len(),
            initial_states: initial.len(),
            choices: choices.actions.len(),
            branches: choices.branches.len(),
            probability_type: Some(double_type(ends)),
            ..System::default()
        };
    }

    fn add_actions(&mut self, model: &Model, choices: &Choices) {
        let count = model.actions().len() + usize::from(model.census.terminal_states > 0);
        let (mut strings, mut ends) = (Vec::new(), Vec::new());
        for action in 0..count {
            strings.extend_from_slice(model.actions().name(action).as_bytes());
            ends.push(strings.len());
        }
        let actions = choices.actions.iter().flat_map(|it| it.to_le_bytes());
        self.add(ACTIONS, actions.collect());
        self.add(ACTION_OFFSETS, offsets(&ends));
        self.add(ACTION_STRINGS, strings);
        self.index.transition_system.choice_actions = count;
    }

    fn add_rewards(&mut self, model: &Model, choices: &Choices) {
        // An uncertain reward is never written as its estimate, which would pass for exact. All are
        // on choices: Storm cannot load two branches to one state with different rewards, and
        // bounds the rest loosely.
        if choices.rewards.iter().all(|[low, high]| low == high) {
            self.add_reward("reward", "choices", &choices.rewards, &[0]);
        } else {
            let note = "some expected rewards are not known exactly, so reward is an interval; \
                        its ends are reward_low and reward_high";
            self.notes.push(Note::new(NoteKind::Other, note));
            self.add_reward("reward", "choices", &choices.rewards, &[0, 1]);
            self.add_reward("reward_low", "choices", &choices.rewards, &[0]);
            self.add_reward("reward_high", "choices", &choices.rewards, &[1]);
        }
        if !model.final_rewards.is_empty() {
            let rewards: Vec<_> = model.final_rewards.iter().map(|&it| [it; 2]).collect();
            self.add_reward("final_reward", "states", &rewards, &[0]);
        }
    }

    /// Writes these `ends` of the interval of each state or choice.
    fn add_reward(&mut self, name: &str, entity: &str, rewards: &[[f64; 2]], ends: &[usize]) {
        let values = doubles(rewards.iter().copied(), ends);
        self.add(&annotation_file("rewards", name, entity), values);
        let reward = Annotation::new(name, entity, double_type(ends));
        self.index.annotations.rewards.insert(name.into(), reward);
    }

    /// The file carries its guarantee or its caveat, wherever it is sent.
    fn describe(&mut self, counts: &Counts, estimates: &Estimates) {
        let (model, settings) = (counts.model(), counts.model().settings());
        let discount =
            (model.discount() < 1.0).then(|| format!("discount of {}", model.discount()));
        let horizon = settings.horizon.map(|it| format!("horizon of {it}"));
        for left_out in discount.into_iter().chain(horizon) {
            let note =
                format!("the model's {left_out} is not in the file; it belongs to a property");
            self.notes.push(Note::new(NoteKind::Ignored, note));
        }
        let (guarantee, caveat) = judge(counts, estimates);
        let confidence = settings.ambiguity.confidence;
        let promise =
            format!("the intervals have the guarantee {guarantee} at confidence {confidence}");
        self.notes.push(match caveat {
            Some(caveat) => Note::new(NoteKind::Premise, withdrawn(&caveat)),
            None => Note::new(NoteKind::Other, promise),
        });
        let notes: Vec<String> = self.notes.iter().map(Note::to_string).collect();
        self.index.model_data = json!({"name": model.name(), "description": notes.join("; ")});
        self.index.file_data =
            json!({"tool": "maximin", "tool-version": env!("CARGO_PKG_VERSION")});
    }

    pub fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        let index = serde_json::to_vec_pretty(&self.index)?;
        let files = self.files.iter().map(|(name, bytes)| (&**name, bytes));
        self.compression.around(output, |output| {
            let mut archive = tar::Builder::new(output);
            for (name, bytes) in std::iter::once((index::FILE, &index)).chain(files) {
                let mut header = tar::Header::new_ustar();
                header.set_size(bytes.len() as u64);
                header.set_mode(0o644);
                header.set_uid(0);
                header.set_gid(0);
                archive.append_data(&mut header, name, &bytes[..])?;
            }
            archive.finish()
        })
    }
}

fn offsets(ends: &[usize]) -> Vec<u8> {
    let offsets = [0].iter().chain(ends);
    offsets.flat_map(|&it| (it as u64).to_le_bytes()).collect()
}

/// These ends of each interval: one for doubles, or both.
fn doubles(intervals: impl Iterator<Item = [f64; 2]>, ends: &[usize]) -> Vec<u8> {
    let numbers = intervals.flat_map(|interval| ends.iter().map(move |&end| interval[end]));
    numbers.flat_map(f64::to_le_bytes).collect()
}

fn double_type(ends: &[usize]) -> Type {
    if ends.len() == 1 {
        Type::new("double", 64)
    } else {
        Type::new("double-interval", 128)
    }
}

fn bit_set(model: &Model, states: &[usize]) -> Vec<u8> {
    let mut bits = vec![0; 8 * model.states().len().div_ceil(64)];
    for state in states {
        bits[state / 8] |= 1 << (state % 8);
    }
    bits
}
