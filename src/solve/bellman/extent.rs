//! The least and the greatest of some numbers.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Extent {
    pub least: f64,
    pub greatest: f64,
}

impl Extent {
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);

    pub const fn new(least: f64, greatest: f64) -> Self {
        Self { least, greatest }
    }

    pub fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        let mut extent = Self::EMPTY;
        for number in numbers {
            extent.include(number, number);
        }
        extent
    }

    /// Of those that are finite.
    pub fn of_finite(numbers: impl IntoIterator<Item = f64>) -> Self {
        Self::of(numbers.into_iter().filter(|number| number.is_finite()))
    }

    /// Plain comparisons, which are one instruction each. They pass over a NaN.
    #[inline(always)]
    pub fn include(&mut self, least: f64, greatest: f64) {
        self.least = lesser(least, self.least);
        self.greatest = greater(greatest, self.greatest);
    }

    pub fn join(mut self, other: Self) -> Self {
        self.include(other.least, other.greatest);
        self
    }

    /// The nearest number within it.
    #[inline(always)]
    pub fn limit(self, number: f64) -> f64 {
        number.max(self.least).min(self.greatest)
    }

    pub fn span(self) -> f64 {
        self.greatest - self.least
    }

    pub fn middle(self) -> f64 {
        0.5 * (self.least + self.greatest)
    }

    /// The greatest size of any of the numbers, or 0 if there are none.
    #[inline(always)]
    pub fn magnitude(self) -> f64 {
        self.greatest.max(-self.least).max(0.0)
    }
}

#[inline(always)]
fn lesser(new: f64, held: f64) -> f64 {
    if new < held { new } else { held }
}

/// Keeps `held` if `new` is NaN.
#[inline(always)]
pub(super) fn greater(new: f64, held: f64) -> f64 {
    if new > held { new } else { held }
}
