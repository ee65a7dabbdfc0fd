//! Checks of what a pair declares about its distribution: probabilities, scenarios, a prior.

use super::error::{ModelError, require};
use super::settings::check_reward;
use super::{Fit, Moments, Pair, Scenario, ScenarioRecord};
use crate::limits;

pub(super) fn check_length(what: &str, list: &[f64], successors: usize) -> Result<(), ModelError> {
    require!(
        list.len() == successors,
        "{what} has {} elements for {successors} successors",
        list.len()
    );
    Ok(())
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
    // Enough for a short row rounded to four digits, and for a long one rounded to six.
    let allowed = (5e-4 + 5e-7 * successors as f64).min(0.01);
    require!(
        (total - 1.0).abs() <= allowed,
        "the probabilities add up to {total}, not 1"
    );
    Ok(total)
}

pub(super) fn checked_scenario(
    index: usize,
    scenario: &Scenario,
    successors: usize,
) -> Result<ScenarioRecord, ModelError> {
    let checked = || {
        let total = probability_total(&scenario.probabilities, successors)?;
        let probabilities: Vec<f64> = scenario
            .probabilities
            .iter()
            .map(|probability| probability / total)
            .collect();
        let mut reward = 0.0;
        if let Some(rewards) = &scenario.rewards {
            check_length("rewards", rewards, successors)?;
            for (&paid, probability) in rewards.iter().zip(&probabilities) {
                check_reward("rewards", paid)?;
                reward += probability * paid;
            }
        }
        Ok(ScenarioRecord {
            probabilities,
            reward,
        })
    };
    checked().map_err(|cause: ModelError| {
        ModelError::new(format!("scenario at position {index}: {cause}"))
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
        check_length("a moment", function, next.len())?;
        function
            .iter()
            .try_for_each(|&value| check_reward("a moment", value))?;
    }
    let prior = pair
        .prior
        .map_or_else(|| vec![1.0; next.len()], <[f64]>::to_vec);
    check_length("prior", &prior, next.len())?;
    for &weight in &prior {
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

/// Powers of the points moved onto [-1, 1]. They fix the same moments, and are far better conditioned.
fn powers(points: &[usize], count: usize) -> Vec<Vec<f64>> {
    let least = points.iter().min().map_or(0.0, |&point| point as f64);
    let greatest = points.iter().max().map_or(0.0, |&point| point as f64);
    let moved =
        |point: usize| (2.0 * point as f64 - least - greatest) / (greatest - least).max(1.0);
    (1..=count as i32)
        .map(|power| {
            points
                .iter()
                .map(|&point| moved(point).powi(power))
                .collect()
        })
        .collect()
}
