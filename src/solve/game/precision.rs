//! How closely a game is solved.

/// The three shares are of the size of the values.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Precision {
    /// The charge or the bonus on a step. The error is about that, times the steps that a run takes.
    pub margin: f64,
    /// Floors that differ by this are taken for one value.
    pub level: f64,
    /// A ceiling that comes cheaply is kept if it is this close to the floor.
    pub close: f64,
    /// For one component.
    pub most_sweeps: usize,
}

impl Precision {
    pub const USUAL: Self = Self {
        margin: 1e-12,
        level: 1e-7,
        close: 1e-8,
        most_sweeps: usize::MAX,
    };

    /// For runs of more than a million steps, and for tolerances near the limit of the arithmetic.
    pub const FINEST: Self = Self {
        margin: 16.0 * f64::EPSILON,
        level: 1e-10,
        close: 0.0,
        most_sweeps: usize::MAX,
    };
}
