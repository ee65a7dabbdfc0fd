//! What is kept of the rewards that a pair has paid.

/// A sum of rewards, with what rounding lost from it kept apart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct RewardSum {
    pub sum: f64,
    pub lost: f64,
    /// The least and the greatest that were sent. They tell whether a narrower range still holds them.
    pub least: f64,
    pub greatest: f64,
    pub spread: Spread,
}

/// The sum of squares of those rewards for which it is known: all but the rows that gave only a mean.
///
/// It is taken about their own mean, so it keeps its digits, and holds under any `reward_range`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Spread {
    pub count: f64,
    pub mean: f64,
    pub squares: f64,
}

impl Spread {
    /// The update of Chan, Golub and LeVeque.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if other.count == 0.0 {
            return;
        }
        let count = self.count + other.count;
        let distance = other.mean - self.mean;
        let shift = distance * (other.count / count);
        self.squares += other.squares + distance * shift * self.count;
        self.mean += shift;
        self.count = count;
    }
}

impl RewardSum {
    /// The sum of `weight` rewards with this mean and, if it is known, this variance.
    #[inline]
    pub fn of(mean: f64, variance: Option<f64>, weight: f64) -> Self {
        let variance = variance.or((weight == 1.0).then_some(0.0));
        let spread = variance.map(|variance| Spread {
            count: weight,
            mean,
            squares: variance * weight,
        });
        Self {
            sum: mean * weight,
            lost: 0.0,
            least: mean,
            greatest: mean,
            spread: spread.unwrap_or_default(),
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
        self.spread.merge(&other.spread);
    }

    /// The mean over `count` observations, at least one.
    pub fn mean(&self, count: f64) -> f64 {
        let mean = (self.sum + self.lost) / count;
        mean.max(self.least).min(self.greatest)
    }

    /// The variance of `count` rewards that lie in a range, or the most that it could be.
    pub fn variance(&self, count: f64, [least, greatest]: [f64; 2]) -> f64 {
        let mean = self.mean(count);
        let known = self.spread;
        let known_squares = known.squares + known.count * (known.mean - mean).powi(2);

        // The others vary most if each lies at an end of the range. There the squared distance from the
        // mean is a straight line in the reward, so their sum is enough. It offsets that of the known.
        let others = count - known.count;
        let others_excess = known.count * (mean - known.mean);
        let most = (mean - least) * (greatest - mean);
        let slope = (greatest - mean) - (mean - least);
        let other_squares = if others > 0.0 {
            (others * most + others_excess * slope).max(0.0)
        } else {
            0.0
        };
        ((known_squares + other_squares) / count).min(most)
    }

    #[cfg(feature = "service")]
    pub fn is_finite(&self) -> bool {
        let spread = [self.spread.count, self.spread.mean, self.spread.squares];
        let sums = [self.sum, self.lost, self.least, self.greatest];
        sums.iter().chain(&spread).all(|number| number.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum_of(rows: &[(f64, Option<f64>, f64)]) -> RewardSum {
        let sums = rows.iter().map(|row| RewardSum::of(row.0, row.1, row.2));
        sums.reduce(|mut sum, other| {
            sum.merge(&other);
            sum
        })
        .unwrap()
    }

    #[test]
    fn the_variance_keeps_its_digits_far_from_zero() {
        let rows = [
            (1e9, None, 1.0),
            (1e9 + 2.0, None, 1.0),
            (1e9 + 1.0, Some(4.0), 2.0),
        ];
        assert_eq!(sum_of(&rows).variance(4.0, [0.0, 2e9]), 2.5);
    }

    #[test]
    fn a_mean_alone_counts_as_rewards_at_the_ends_of_the_range() {
        // Four rewards with a mean of 1 on [0, 4] vary most as 0, 0, 0 and 4. With a 3, the mean is 1.4.
        let variance = sum_of(&[(3.0, None, 1.0), (1.0, None, 4.0)]).variance(5.0, [0.0, 4.0]);
        assert!((variance - (25.0 / 5.0 - 1.4 * 1.4)).abs() < 1e-12);
    }
}
