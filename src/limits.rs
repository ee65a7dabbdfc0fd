//! Sizes beyond which input is refused, before anything large is allocated.

/// The most states in a model.
pub const STATES: usize = 50_000_000;
/// The most actions in a model.
pub const ACTIONS: usize = 1_000_000;
/// The most state-action pairs in a model, those that are implied included.
pub const PAIRS: usize = 200_000_000;
/// The most successors, listed or seen, over all the pairs of a model.
pub const TRANSITIONS: usize = 2_000_000_000;
/// The longest horizon.
pub const HORIZON: usize = 1_000_000;
/// The most entries in a policy: states times epochs.
pub const ENTRIES: usize = 200_000_000;
/// The longest name of a state, an action or a law, in bytes.
pub const NAME_BYTES: usize = 1024;
/// The longest name of a model, in bytes.
pub const MODEL_NAME_BYTES: usize = 128;
/// The most observations of one pair or law. Up to here, counts are exact in an `f64`.
pub const COUNT: u64 = 1_000_000_000_000_000;
/// The largest size of a reward. Up to here, the square of any value is finite.
pub const REWARD: f64 = 1e100;
/// The most models on one broker.
pub const MODELS: usize = 1000;
/// The most moments that an estimate from a prior may match.
pub const MOMENTS: usize = 16;
/// The most outcomes that the gain over a baseline follows where the two policies have parted, by
/// default.
///
/// Past it, the gain is a lower floor, and the policy says so.
pub const GAIN_BUDGET: usize = 16_000_000;
/// The most rows in a panel, which is held in memory.
pub const PANEL_ROWS: usize = 1_000_000_000;
/// The most bytes that gzip or a Parquet file may unpack to.
pub const UNPACKED_BYTES: u64 = 16 << 30;
/// The most bytes that the parts of a workbook may unpack to.
pub const WORKBOOK_BYTES: u64 = 1 << 30;
/// The largest file that is held whole: a model, its pairs, a policy, a workbook or a Parquet file.
pub const WHOLE_FILE_BYTES: u64 = 4 << 30;
