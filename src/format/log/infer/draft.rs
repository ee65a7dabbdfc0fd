//! Writes an inferred model as a file to edit, with each assumption marked.

use std::fmt::Write;

use super::inferred::{Inferred, Transition};
use super::offsets::{Ladder, Offsets};
use crate::format::dialect::ends::END_STATE;
use crate::model::{Names, Settings};

const PREAMBLE: &str = "\
# A draft from a log. The guarantee holds only once this file is true of the world, so check \
     each line
# that is marked \"assumed\", and add the states, successors and rewards that are possible but \
     were not seen.
";

/// A name as TOML, on one line. A JSON string is that, but for one character.
fn quoted(name: &str) -> String {
    let json = serde_json::Value::from(name).to_string();
    json.replace('\u{7F}', "\\u007F")
}

fn list(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    let lines: Vec<String> = items.chunks(8).map(|line| line.join(", ")).collect();
    if lines.len() > 1 {
        format!("[\n    {},\n]", lines.join(",\n    "))
    } else {
        format!("[{}]", lines.concat())
    }
}

fn all_names(names: &[String]) -> String {
    match Names::listed(names) {
        Ok(numbered) if numbered.is_numbered() => names.len().to_string(),
        _ => list(names.iter().map(|name| quoted(name))),
    }
}

fn steps(transitions: &[Transition]) -> u64 {
    let counts = transitions.iter().map(|(_, (count, _))| *count);
    counts.fold(0, u64::saturating_add)
}

/// The reward, if these transitions never paid another.
fn constant_reward<'a>(transitions: impl IntoIterator<Item = &'a Transition>) -> Option<f64> {
    let paid = transitions.into_iter().map(|(_, (_, paid))| paid);
    let mut ends = paid.flat_map(|paid| [paid.least, paid.greatest]);
    let first = ends.next()?;
    ends.all(|reward| reward == first).then_some(first)
}

/// An action whose pairs share an ordered law.
struct Law {
    name: String,
    offsets: Offsets,
    /// What it pays, if that was the same in every state.
    reward: Option<f64>,
}

struct Draft<'a> {
    inferred: &'a Inferred,
    /// Present if some action has a law.
    ladder: Option<Ladder>,
    /// For each action.
    laws: Vec<Option<Law>>,
    /// Whether some transition has paid two different rewards.
    is_noisy: bool,
    /// The pairs so far.
    text: String,
    learns_rewards: bool,
}

impl Inferred {
    pub fn to_toml(&self, name: &str, settings: &Settings) -> String {
        let mut draft = Draft::new(self);
        let states = draft.states();
        for (name, state) in &states {
            draft.add_state(name, *state);
        }
        let states: Vec<String> = states.into_iter().map(|(name, _)| name).collect();
        let actions = self.actions.to_vec();
        let quoted_state = |&state: &usize| quoted(&self.states.name(state));

        let mut text = format!(
            "{PREAMBLE}name = \"{name}\"\nstates = {}\nactions = {}\nterminal = {}\n",
            all_names(&states),
            all_names(&actions),
            list(self.terminal.iter().map(quoted_state))
        );
        if let Some(discount) = settings.discount {
            _ = writeln!(text, "discount = {discount:?}");
        }
        if let Some(horizon) = settings.horizon {
            _ = writeln!(text, "horizon = {horizon}");
        }
        let mut range = self.reward_range.map(|reward| draft.amount(reward));
        range.sort_by(f64::total_cmp);
        _ = write!(text, "{}_range = {range:?}", draft.payoff());
        text += "  # assumed: the least and the greatest seen\n";
        if actions.len() > 1 {
            text += "# choose = \"balanced\"     # less cautious actions where data is thin; \
                 lower is still a floor\n\
                     # baseline = \"today.csv\"  # the policy in use, as state,action: the gain \
                     over it is then bounded\n";
        }
        text += "\n[ambiguity]\nset = \"likelihood\"\nconfidence = 0.95\n";
        if draft.learns_rewards {
            text += "# rewards = \"variance\"  # narrower, where a learned reward varies far \
                 less than its range\n";
        }
        text + &draft.law_entries()
            + "\n# A state with any [[pair]] has only those actions.\n"
            + &draft.text
    }
}

impl<'a> Draft<'a> {
    fn new(inferred: &'a Inferred) -> Self {
        let ladder = Ladder::of(&inferred.states);
        let mut by_action = vec![Vec::new(); inferred.actions.len()];
        for transition in &inferred.transitions {
            by_action[transition.0[1] as usize].push(transition);
        }
        let law = |(action, own): (usize, &Vec<&Transition>)| {
            let offsets = ladder.as_ref()?.offsets(own)?;
            let name = format!("after {:.200}", inferred.actions.name(action));
            Some(Law {
                name,
                offsets,
                reward: constant_reward(own.iter().copied()),
            })
        };
        let mut laws: Vec<Option<Law>> = by_action.iter().enumerate().map(law).collect();
        let has_law = laws.iter().flatten().any(|law| !law.offsets.is_certain());
        if !has_law {
            laws.fill_with(|| None);
        }
        let varies = |transition: &Transition| constant_reward([transition]).is_none();
        Self {
            inferred,
            ladder: ladder.filter(|_| has_law),
            laws,
            is_noisy: inferred.transitions.iter().any(varies),
            text: String::new(),
            learns_rewards: false,
        }
    }

    fn payoff(&self) -> &'static str {
        let has_costs = self.inferred.has_costs;
        if has_costs { "cost" } else { "reward" }
    }

    /// A reward as the file writes it.
    fn amount(&self, reward: f64) -> f64 {
        let has_costs = self.inferred.has_costs;
        if has_costs { 0.0 - reward } else { reward }
    }

    /// The name of each state, and its index if it was seen. A law needs those in between too.
    fn states(&self) -> Vec<(String, Option<usize>)> {
        let seen = &self.inferred.states;
        let named = |state: usize| (seen.name(state).into_owned(), Some(state));
        let Some(ladder) = &self.ladder else {
            return (0..seen.len()).map(named).collect();
        };
        let unseen = |rung: i64| (ladder.name(rung), None);
        let mut states: Vec<_> = (0..ladder.rungs).map(unseen).collect();
        for state in 0..seen.len() {
            match ladder.rung(state) {
                Some(rung) => states[rung as usize].1 = Some(state),
                None => states.push((END_STATE.to_owned(), Some(state))),
            }
        }
        states
    }

    fn law_entries(&self) -> String {
        let mut text = String::new();
        for (action, law) in self.laws.iter().enumerate() {
            let Some((law, ladder)) = law.as_ref().zip(self.ladder.as_ref()) else {
                continue;
            };
            let action = quoted(&self.inferred.actions.name(action));
            let effect = law.offsets.describe(ladder);
            _ = writeln!(text, "\n# assumed: the action {action} {effect}.");
            if law.offsets.is_certain() {
                continue;
            }
            text += "# assumed: the chances of that are the same in every state.\n";
            if law.offsets.has_uneven_shares {
                text += "# The log speaks against the same chances: give unlike states laws of \
                     their own.\n";
            }
            let name = quoted(&law.name);
            _ = writeln!(text, "[[law]]\nname = {name}\nordered = true");
        }
        text
    }

    fn add_state(&mut self, name: &str, state: Option<usize>) {
        let inferred = self.inferred;
        if state.is_some_and(|state| inferred.terminal.binary_search(&state).is_ok()) {
            return;
        }
        let all = &inferred.transitions;
        let until = |end: usize| all.partition_point(|([state, ..], _)| (*state as usize) < end);
        let own = state.map_or(&[][..], |state| &all[until(state)..until(state + 1)]);
        let mut pairs = own.chunk_by(|one, other| one.0[1] == other.0[1]).peekable();
        let mut untried = Vec::new();
        let before = self.text.len();
        for action in 0..inferred.actions.len() {
            let seen = pairs.next_if(|pair| pair[0].0[1] as usize == action);
            let seen = seen.unwrap_or_default();
            // A law tells what an action would do here. A fresh start at one price is taken to be
            // on offer anywhere.
            let is_known =
                |law: &Law| own.is_empty() || (!law.offsets.is_relative && law.reward.is_some());
            if !seen.is_empty() || self.laws[action].as_ref().is_some_and(is_known) {
                self.add_pair(name, action, seen);
            } else if untried.len() < 8 {
                untried.push(quoted(&inferred.actions.name(action)));
            }
        }
        let (name, examples) = (quoted(name), untried.join(", "));
        let assumption = if self.text.len() == before {
            self.learns_rewards = true;
            "was never left, so the worst is possible. If it ends a run, list it as terminal".into()
        } else if untried.is_empty() {
            return;
        } else {
            format!("lacks the actions that were never tried in it, such as {examples}")
        };
        _ = writeln!(self.text, "\n# assumed: state {name} {assumption}.");
    }

    fn add_pair(&mut self, state: &str, action: usize, seen: &[Transition]) {
        let inferred = self.inferred;
        let law = self.laws[action].as_ref().zip(self.ladder.as_ref());
        let evidence = match steps(seen) {
            0 => "never tried here".to_owned(),
            1 => "as in its 1 step".to_owned(),
            steps => format!("as in its {steps} steps"),
        };
        let mut text = format!("\n[[pair]]\nstate = {}\n", quoted(state));
        _ = writeln!(text, "action = {}", quoted(&inferred.actions.name(action)));
        if let Some((law, ladder)) = law {
            let next = law.offsets.successors(ladder, ladder.rung_named(state));
            let next = list(next.map(|rung| quoted(&ladder.name(rung))));
            _ = writeln!(text, "next = {next}  # assumed: as in other states");
            if !law.offsets.is_certain() {
                _ = writeln!(text, "law = {}", quoted(&law.name));
            }
        } else {
            let next = seen.iter().map(|([.., next], _)| *next as usize);
            let next = list(next.map(|state| quoted(&inferred.states.name(state))));
            _ = writeln!(text, "next = {next}  # assumed: {evidence}");
        }

        // Where rewards are noisy, one that was seen once is no constant.
        let is_repeated = |rewards: usize| !self.is_noisy || steps(seen) >= 2 * rewards as u64;
        let constant = constant_reward(seen).filter(|_| is_repeated(1));
        let constant = constant.or(law.and_then(|(law, _)| law.reward));
        let by_successor: Option<Vec<f64>> = seen.iter().map(|it| constant_reward([it])).collect();
        let by_successor = by_successor.filter(|_| {
            law.is_none() && steps(seen) > seen.len() as u64 && is_repeated(seen.len())
        });
        let written = |reward: f64| format!("{:?}", self.amount(reward));
        let listed = by_successor.map(|it| list(it.into_iter().map(written)));
        let declared = constant.map(written).or(listed);
        let payoff = self.payoff();
        match &declared {
            Some(amount) => _ = writeln!(text, "{payoff} = {amount}  # assumed: {evidence}"),
            None => _ = writeln!(text, "# Its {payoff} is learned."),
        }
        self.learns_rewards |= declared.is_none();
        self.text += &text;
    }
}
