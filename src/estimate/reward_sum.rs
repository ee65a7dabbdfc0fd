//! What is kept of the rewards that a pair has paid.

/// A sum of rewards, with what rounding lost from it kept apart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct RewardSum {
    pub sum: f64,
    pub lost: f64,
    /// The least and the greatest that were sent. They tell whether a narrower range still holds them.
    pub least: f64,
    pub greatest: f64,
}

impl RewardSum {
    /// The sum of `weight` rewards with this mean.
    #[inline]
    pub fn of(mean: f64, weight: f64) -> Self {
        Self {
            sum: mean * weight,
            lost: 0.0,
            least: mean,
            greatest: mean,
        }
    }

    /// Adds another sum. Neither may be of no rewards at all.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        // Knuth's two-sum: a plain sum of 10^12 terms could be wrong in its fifth digit.
        let sum = self.sum + other.sum;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (other.sum - taken) + other.lost;
        self.sum = sum;
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
    }

    /// The mean over `count` observations, at least one.
    pub fn mean(&self, count: f64) -> f64 {
        let mean = (self.sum + self.lost) / count;
        mean.max(self.least).min(self.greatest)
    }
}
