//! Compares two readings of ambiguous dates: the one that was chosen, and an alternative.

/// The different times, each in both readings, in the order of the first.
pub(super) struct Readings(Vec<[f64; 2]>);

/// Months and years differ in length.
fn are_similar(one: f64, other: f64) -> bool {
    one.max(other) <= 1.15 * one.min(other)
}

impl Readings {
    pub fn new(times: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut times: Vec<[f64; 2]> = times.collect();
        times.sort_by(|one, other| one[0].total_cmp(&other[0]));
        times.dedup();
        Self(times)
    }

    fn gaps(&self) -> impl Iterator<Item = [f64; 2]> {
        let neighbours = self.0.windows(2);
        neighbours.map(|two| [0, 1].map(|side| two[1][side] - two[0][side]))
    }

    pub fn have_one_order(&self) -> bool {
        self.gaps().all(|[_, alternative]| alternative > 0.0)
    }

    pub fn have_similar_gaps(&self) -> bool {
        self.gaps()
            .all(|[chosen, alternative]| are_similar(chosen, alternative))
    }

    fn sorted(&self, side: usize) -> Vec<f64> {
        let mut times: Vec<f64> = self.0.iter().map(|time| time[side]).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    fn is_even(&self, side: usize) -> bool {
        let times = self.sorted(side);
        let mut gaps = times.windows(2).map(|two| two[1] - two[0]);
        let first = gaps.next();
        first.is_none_or(|first| gaps.all(|gap| are_similar(first, gap)))
    }

    /// Whether the times are evenly spaced as they were read, and only so. A misreading would
    /// hardly bring that about.
    pub fn favour_chosen(&self) -> bool {
        self.is_even(0) && !self.is_even(1)
    }

    /// Whether the other reading puts the times closer together, which makes it the likelier.
    pub fn is_alternative_denser(&self) -> bool {
        let span = |side: usize| {
            let times = self.sorted(side);
            times.last().unwrap_or(&0.0) - times.first().unwrap_or(&0.0)
        };
        span(1) < span(0)
    }
}
