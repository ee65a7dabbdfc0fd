//! Writes an inferred model as a file to edit.

use std::fmt::Write;

use super::inferred::Inferred;
use crate::model::{Names, Settings};

impl Inferred {
    pub fn to_toml(&self, name: &str, settings: &Settings) -> String {
        let list = |names: &Names, chosen: &mut dyn Iterator<Item = usize>| {
            let quoted: Vec<String> = chosen
                .map(|index| toml::Value::from(&*names.name(index)).to_string())
                .collect();
            let lines: Vec<String> = quoted.chunks(8).map(|line| line.join(", ")).collect();
            if lines.len() > 1 {
                format!("[\n    {},\n]", lines.join(",\n    "))
            } else {
                format!("[{}]", lines.concat())
            }
        };
        let all = |names: &Names| {
            if names.is_numbered() {
                names.len().to_string()
            } else {
                list(names, &mut (0..names.len()))
            }
        };
        let mut timing = settings
            .discount
            .map(|discount| format!("discount = {discount:?}\n"))
            .unwrap_or_default();
        settings
            .horizon
            .into_iter()
            .for_each(|horizon| _ = writeln!(timing, "horizon = {horizon}"));
        let example = self
            .transitions
            .first()
            .map_or([0; 3], |(key, _)| key.map(|index| index as usize));
        // In a comment a name must stay on one line, which a JSON string does and TOML also reads.
        let quoted =
            |names: &Names, index: usize| serde_json::Value::from(names.name(index)).to_string();
        format!(
            "# Inferred from a log. The guarantee holds only once this file is true of the world: add the\n\
             # states, actions and rewards that are possible but were not seen.\n\
             name = \"{name}\"\nstates = {}\nactions = {}\nterminal = {}\n{timing}reward_range = {:?}\n\n\
             [ambiguity]\nset = \"likelihood\"\nconfidence = 0.95\n\n\
             # Listing a pair's possible successors and its reward narrows the band a great deal.\n\
             # A state with any [[pair]] has only those actions.\n\
             # [[pair]]\n# state = {}\n# action = {}\n# next = [{}]\n# reward = 0.0\n",
            all(&self.states),
            all(&self.actions),
            list(&self.states, &mut self.terminal.iter().copied()),
            self.reward_range,
            quoted(&self.states, example[0]),
            quoted(&self.actions, example[1]),
            quoted(&self.states, example[2]),
        )
    }
}
