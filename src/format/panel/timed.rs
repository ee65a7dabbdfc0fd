//! What the reading of times needs of a row.

/// A row that has a time.
pub(super) trait Timed {
    fn time(&self) -> f64;
    fn time_mut(&mut self) -> &mut f64;
}
