//! One unit at one time. Names are indices into the dictionaries of the records.

/// Stands for a name that is missing.
pub(super) const MISSING: u32 = u32::MAX;
/// Stands for the state of a unit at a time for which the rows disagree.
pub(super) const CONFLICTING: u32 = u32::MAX - 1;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub time: f64,
    /// NaN if it is missing or cannot be read.
    pub reward: f64,
    pub unit: u32,
    pub state: u32,
    pub action: u32,
    /// Its place in the file, by which the optional columns are found.
    pub index: u32,
}
