//! Checks of what a pair declares about its distribution: probabilities, intervals, scenarios, a
//! prior.

use super::error::{ModelError, require};
use super::pair::{Fit, Moments, Pair, Scenario, ScenarioRecord};
use super::settings::check_reward;
use crate::limits;

fn check_length<T>(what: &str, list: &[T], successors: usize) -> Result<(), ModelError> {
    require!(
        list.len() == successors,
        "{what} has {} elements for {successors} successors",
        list.len()
    );
    Ok(())
}

/// A value for each successor, none of them larger than a reward may be.
pub(super) fn check_rewards(what: &str, list: &[f64], successors: usize) -> Result<(), ModelError> {
    check_length(what, list, successors)?;
    list.iter().try_for_each(|&value| check_reward(what, value))
}

/// The sum of a row of probabilities, which may differ from 1 only by rounding.
pub(super) fn probability_total(
    probabilities: &[f64],
    successors: usize,
) -> Result<f64, ModelError> {
    check_length("probabilities", probabilities, successors)?;
    for &probability in probabilities {
        require!(
            probability >= 0.0 && probability.is_finite(),
            "a probability is {probability}"
        );
    }
    let total: f64 = probabilities.iter().sum();
    let allowed = allowed_rounding(successors);
    // Printed tables have three or four digits, and each entry may then be off by half of its last.
    let printed = || {
        let ends_at =
            |entry: f64, scale: f64| (entry * scale - (entry * scale).round()).abs() < 1e-9;
        let slack = |&entry: &f64| {
            let mut scales = [1e3, 1e4].into_iter();
            let scale = scales.find(|&scale| entry > 0.0 && ends_at(entry, scale));
            scale.map_or(0.0, |scale| 0.5 / scale)
        };
        (probabilities.iter().map(slack).sum::<f64>() + 1e-9).min(0.02)
    };
    require!(
        (total - 1.0).abs() <= allowed || (total - 1.0).abs() <= printed(),
        "the probabilities add up to {total}, not 1"
    );
    Ok(total)
}

/// Enough for a short row rounded to four digits, and for a long one rounded to six.
fn allowed_rounding(successors: usize) -> f64 {
    (5e-4 + 5e-7 * successors as f64).min(0.01)
}

/// Kahan's sum, whose error does not grow with the number of terms.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut lost = 0.0;
    for term in terms {
        let added = term + lost;
        let next = sum + added;
        lost = added - (next - sum);
        sum = next;
    }
    sum + lost
}

/// Intervals that hold a distribution.
pub(super) struct CheckedIntervals<'a> {
    intervals: &'a [[f64; 2]],
    /// The sums of the low ends and of the high ends.
    totals: [f64; 2],
}

impl<'a> CheckedIntervals<'a> {
    pub fn new(intervals: &'a [[f64; 2]], successors: usize) -> Result<Self, ModelError> {
        check_length("intervals", intervals, successors)?;
        let allowed = allowed_rounding(successors);
        for &[low, high] in intervals {
            require!(
                0.0 <= low && low <= high && high <= 1.0 + allowed,
                "a probability runs from {low} to {high}; it must be that 0 <= low <= high <= 1"
            );
        }
        let totals = [0, 1].map(|end| compensated_sum(intervals.iter().map(|ends| ends[end])));
        let [least, most] = totals;
        require!(
            least <= 1.0 + allowed,
            "the intervals hold no distribution: their low ends add up to {least}, more than 1"
        );
        require!(
            most >= 1.0 - allowed,
            "the intervals hold no distribution: their high ends add up to {most}, less than 1"
        );
        Ok(Self { intervals, totals })
    }

    /// The end at which every probability must be, if the low or the high ones add up to 1.
    ///
    /// What the ends themselves round off is no room: 0.7, 0.2 and 0.1 leave none for a fourth outcome.
    fn forced_end(&self) -> Option<usize> {
        let rounding = 0.5 * f64::EPSILON;
        let [least, most] = self.totals;
        let is_forced = [least >= 1.0 - rounding, most <= 1.0 + rounding];
        is_forced.iter().position(|&it| it)
    }

    pub fn has_room(&self) -> bool {
        self.intervals.len() > 1 && self.forced_end().is_none()
    }

    /// The distribution that is the same share of the way from low to high in each.
    pub fn estimate(&self) -> impl Iterator<Item = f64> {
        let ([least, most], end) = (self.totals, self.forced_end());
        let intervals = self.intervals.iter();
        intervals.map(move |&interval @ [low, high]| match end {
            Some(end) => interval[end] / self.totals[end],
            None => (low + (high - low) * ((1.0 - least) / (most - least))).min(high),
        })
    }
}

pub(super) fn checked_scenario(
    scenario: &Scenario,
    successors: usize,
) -> Result<ScenarioRecord, ModelError> {
    let total = probability_total(&scenario.probabilities, successors)?;
    let probabilities: Vec<f64> = scenario.probabilities.iter().map(|it| it / total).collect();
    let mut reward = 0.0;
    if let Some(rewards) = &scenario.rewards {
        check_rewards("rewards", rewards, successors)?;
        for (paid, probability) in rewards.iter().zip(&probabilities) {
            reward += probability * paid;
        }
    }
    Ok(ScenarioRecord {
        probabilities,
        reward,
    })
}

pub(super) fn checked_fit(pair: &Pair<'_>, next: &[usize]) -> Result<Option<Fit>, ModelError> {
    let Some(moments) = pair.moments else {
        require!(
            pair.prior.is_none(),
            "a prior needs moments, such as moments = 1 to match the mean"
        );
        return Ok(None);
    };
    let count = match moments {
        Moments::Powers(count) => count,
        Moments::Functions(functions) => functions.len(),
    };
    require!(
        (1..=limits::MOMENTS).contains(&count),
        "there are {count} moments; give from 1 to {}",
        limits::MOMENTS
    );
    let functions = match moments {
        Moments::Functions(functions) => functions.to_vec(),
        Moments::Powers(count) => {
            let positions: Vec<usize> = (0..next.len()).collect();
            powers(if pair.law.is_some() { &positions } else { next }, count)
        }
    };
    for function in &functions {
        check_rewards("a moment", function, next.len())?;
    }
    let even = vec![1.0; next.len()];
    let prior = pair.prior.unwrap_or(&even);
    check_length("prior", prior, next.len())?;
    for &weight in prior {
        require!(
            weight > 0.0 && weight <= limits::REWARD,
            "prior has the weight {weight}; each must be finite and above 0"
        );
    }
    let total: f64 = prior.iter().sum();
    Ok(Some(Fit {
        prior: prior.iter().map(|weight| weight / total).collect(),
        functions,
    }))
}

/// Powers of the points moved onto [-1, 1]. They fix the same moments, and are far better
/// conditioned.
fn powers(points: &[usize], count: usize) -> Vec<Vec<f64>> {
    let least = points.iter().min().map_or(0.0, |&point| point as f64);
    let greatest = points.iter().max().map_or(0.0, |&point| point as f64);
    let moved =
        |point: usize| (2.0 * point as f64 - least - greatest) / (greatest - least).max(1.0);
    let raised = |power: i32| points.iter().map(|&it| moved(it).powi(power)).collect();
    (1..=count as i32).map(raised).collect()
}
