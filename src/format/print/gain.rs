//! The gain over the baseline, in one sentence.

use super::columns::EntryMessage;
use super::message::PolicyMessage;
use super::table::Field;
use crate::Policy;

/// The gains of the states that are not terminal, at epoch 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct GainSummary {
    pub least: f64,
    greatest: f64,
    /// The states in which it is above 0, and all of them.
    proved: usize,
    states: usize,
}

impl GainSummary {
    /// None if there are no gains.
    fn new(gains: impl Iterator<Item = f64>) -> Option<Self> {
        let gains: Vec<f64> = gains.collect();
        Some(Self {
            least: gains.iter().copied().reduce(f64::min)?,
            greatest: gains.iter().copied().reduce(f64::max)?,
            proved: gains.iter().filter(|&&gain| gain > 0.0).count(),
            states: gains.len(),
        })
    }

    pub fn of_solved(policy: &Policy) -> Option<Self> {
        let model = policy.model();
        let gains = policy.gain.iter().take(model.states().len()).enumerate();
        let acting = gains.filter(|&(state, _)| !model.is_terminal(state));
        Self::new(acting.map(|(_, &gain)| gain))
    }

    pub fn of(entries: &[EntryMessage]) -> Option<Self> {
        let first = entries.iter().filter(|it| it.epoch.unwrap_or(0) == 0);
        let acting = first.filter(|entry| entry.action.is_some());
        Self::new(acting.filter_map(|entry| entry.gain))
    }

    /// `heading` tells what is promised.
    pub fn sentence(&self, heading: &PolicyMessage) -> String {
        let percent = (heading.confidence * 1e12).round() / 1e10;
        let promise = match heading.guarantee.as_str() {
            "anytime" => format!("With {percent}% confidence"),
            "asymptotic" => format!("With about {percent}% confidence for each pair"),
            _ => "By these bounds, which carry no guarantee".to_owned(),
        };
        let (least, proved, states) = (self.least, self.proved, self.states);
        let most = three_digits(self.greatest);
        let floor = three_digits(least);
        let loss = floor.replacen('-', "", 1);
        let claim = match proved {
            _ if least > 0.0 => format!("gains at least {floor} over the baseline in every state"),
            0 if least == 0.0 => "does no worse than the baseline in any state".to_owned(),
            0 if least.is_infinite() => {
                "has no floor under its gain over the baseline in some states, and no gain is proved yet".to_owned()
            }
            _ if least.is_infinite() => format!(
                "gains over the baseline in {proved} of {states} states, but has no floor under its gain in some others"
            ),
            0 => format!(
                "loses at most {loss} against the baseline in any state; no gain is proved yet"
            ),
            _ if least == 0.0 => format!(
                "gains over the baseline in {proved} of {states} states, in one at least {most}, and loses in none"
            ),
            _ => format!(
                "gains over the baseline in {proved} of {states} states, and loses at most {loss} in the others"
            ),
        };
        format!("{promise}, this {claim}.")
    }
}

/// Rounded down, with whole numbers in full.
fn three_digits(floor: f64) -> String {
    let decimals = if floor == 0.0 || floor.is_infinite() {
        0.0
    } else {
        2.0 - floor.abs().log10().floor()
    };
    Field::Floor(floor).show(decimals.clamp(0.0, 200.0) as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sentence_never_claims_more_than_the_floors() {
        let heading = PolicyMessage {
            guarantee: "anytime".to_owned(),
            confidence: 0.95,
            ..PolicyMessage::default()
        };
        for (gains, claim) in [
            (
                &[22.899, 30.0][..],
                "gains at least 22.8 over the baseline in every state",
            ),
            (&[0.0, 0.0], "does no worse than the baseline in any state"),
            (
                &[-75.91, -3.0],
                "loses at most 76.0 against the baseline in any state; no gain is proved yet",
            ),
            (
                &[0.0, 4416.9],
                "gains over the baseline in 1 of 2 states, in one at least 4416, and loses in none",
            ),
            (
                &[-0.01231, 1.0],
                "gains over the baseline in 1 of 2 states, and loses at most 0.0124 in the others",
            ),
        ] {
            let summary = GainSummary::new(gains.iter().copied()).unwrap();
            assert_eq!(
                summary.sentence(&heading),
                format!("With 95% confidence, this {claim}.")
            );
        }
    }
}
