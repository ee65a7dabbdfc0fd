//! Telling when a full solve has become the cheaper way to go on.
//!
//! Residuals creep to the edge of their band, and from there each change spreads further. A full solve puts
//! them back in the middle. It is due once the cost of a change, averaged since the last one and with that
//! one's cost included, has passed its lowest point.

/// By how much the average must have risen, so that one costly change does not decide.
const MARGIN: f64 = 1.05;

/// Costs are in backups of a single state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Restart {
    cost: f64,
    changes: f64,
    lowest_average: f64,
}

impl Restart {
    /// Starts after a full solve. Going through the states in order, that costs about as much as one lone backup of each.
    pub fn new(states: usize) -> Self {
        Self {
            cost: states as f64,
            changes: 0.0,
            lowest_average: f64::INFINITY,
        }
    }

    pub fn add(&mut self, changed_pairs: usize, backups: usize) {
        self.cost += backups as f64;
        self.changes += changed_pairs as f64;
        self.lowest_average = self.lowest_average.min(self.cost / self.changes);
    }

    pub fn is_due(&self) -> bool {
        self.cost / self.changes > MARGIN * self.lowest_average
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_due(cost: impl Fn(usize) -> usize) -> Option<usize> {
        let mut restart = Restart::new(5000);
        (0..10_000).find(|&step| {
            restart.add(1, cost(step));
            restart.is_due()
        })
    }

    #[test]
    fn only_a_rising_cost_calls_for_a_full_solve() {
        assert_eq!(first_due(|step| 5 + step % 7), None);
        // The average, 5000 / n + n / 2, is lowest at 100 steps, and 5% above that at 137.
        assert_eq!(first_due(|step| step), Some(136));
    }
}
