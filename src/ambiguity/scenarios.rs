//! A finite list of distributions, each of which may pay a reward of its own.
//!
//! Both functions count that reward `reward_weight` times, write the distribution to `masses`, and
//! return bounds on its expected outcome.

use crate::model::ScenarioRecord;

/// The scenario with the least expected outcome.
pub(crate) fn worst_case(
    scenarios: &[ScenarioRecord],
    outcomes: &[f64],
    reward_weight: f64,
    masses: &mut [f64],
) -> [f64; 2] {
    let mut worst = 0;
    let mut least = f64::INFINITY;
    for (index, scenario) in scenarios.iter().enumerate() {
        let value = expectation(scenario, outcomes, reward_weight);
        if value < least {
            worst = index;
            least = value;
        }
    }
    average(&scenarios[worst..=worst], outcomes, reward_weight, masses)
}

/// The even mixture of the scenarios, which serves as their estimate.
pub(crate) fn average(
    scenarios: &[ScenarioRecord],
    outcomes: &[f64],
    reward_weight: f64,
    masses: &mut [f64],
) -> [f64; 2] {
    let share = 1.0 / scenarios.len() as f64;
    let mut value = 0.0;
    let mut size = 0.0;
    masses.fill(0.0);
    for scenario in scenarios {
        value += share * expectation(scenario, outcomes, reward_weight);
        size += share * (reward_weight * scenario.reward).abs();
        for (mass, probability) in masses.iter_mut().zip(&scenario.probabilities) {
            *mass += share * probability;
        }
    }
    let sizes = outcomes.iter().map(|outcome| outcome.abs());
    size += sizes.fold(0.0, f64::max);
    let rounding = (scenarios.len() + 2) as f64 * f64::EPSILON * size;
    [value - rounding, value + rounding]
}

/// That mixture as a scenario of its own.
pub(crate) fn mean(scenarios: &[ScenarioRecord]) -> ScenarioRecord {
    let mut probabilities = vec![0.0; scenarios[0].probabilities.len()];
    let nothing = probabilities.clone();
    let [low, high] = average(scenarios, &nothing, 1.0, &mut probabilities);
    ScenarioRecord {
        probabilities,
        reward: low.midpoint(high),
    }
}

fn expectation(scenario: &ScenarioRecord, outcomes: &[f64], reward_weight: f64) -> f64 {
    let terms = scenario.probabilities.iter().zip(outcomes);
    let terms = terms.map(|(probability, outcome)| probability * outcome);
    reward_weight * scenario.reward + terms.sum::<f64>()
}
