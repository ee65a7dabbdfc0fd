//! Which column of a file holds what.

use std::str::FromStr;

use crate::model::worded_enum;

worded_enum! {
    /// Something that a column can hold.
    Column, "column" {
        /// The state acted in.
        State = "state",
        /// The action taken.
        Action = "action",
        /// The state that followed.
        NextState = "next_state",
        /// What was paid.
        Reward = "reward",
        /// With a count: how much the rewards varied.
        RewardVariance = "reward_variance",
        /// How many times it happened.
        Count = "count",
        /// The position in `next`.
        Outcome = "outcome",
        /// Whether the step ended a run.
        Done = "done",
        /// When it happened.
        Epoch = "epoch",
        /// In a table: the chance of the successor.
        Probability = "probability",
        /// In a table of intervals: the least chance of the successor.
        ProbabilityLow = "probability_low",
        /// In a table of intervals: the greatest.
        ProbabilityHigh = "probability_high",
        /// In a table: the scenario.
        Scenario = "scenario",
        /// The law that a pair shares, or that was drawn.
        Law = "law",
    }
}

pub(crate) const COLUMNS: usize = Column::ALL.len();

/// The user's own names for columns. They win over the usual ones.
#[derive(Debug, Clone, Default)]
pub(crate) struct Renames(pub Vec<Rename>);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rename {
    pub column: Column,
    pub header: String,
}

impl FromStr for Rename {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (column, header) = text
            .split_once('=')
            .ok_or("write it as COLUMN=HEADER, such as next_state=to")?;
        let column = column
            .replace('-', "_")
            .parse()
            .map_err(|error: crate::ModelError| error.to_string())?;
        Ok(Self {
            column,
            header: header.to_owned(),
        })
    }
}

/// Case, spaces and punctuation make no difference to a header.
fn letters(header: &str) -> impl Iterator<Item = char> {
    header
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .flat_map(char::to_lowercase)
}

pub(crate) fn is_same(header: &str, other: &str) -> bool {
    header == other || (letters(header).next().is_some() && letters(header).eq(letters(other)))
}

impl Renames {
    pub fn column_of(&self, header: &str) -> Option<Column> {
        const CRAAM: [(&str, Column); 4] = [
            ("idstatefrom", Column::State),
            ("idaction", Column::Action),
            ("idstateto", Column::NextState),
            ("idoutcome", Column::Scenario),
        ];
        if let Some(rename) = self.0.iter().find(|rename| is_same(header, &rename.header)) {
            return Some(rename.column);
        }
        // A log may well have a column called "scenario" that means something else.
        let usual = Column::ALL
            .iter()
            .filter(|&&it| it != Column::Scenario)
            .map(|&it| (it.as_str(), it));
        let mut known = usual.chain(CRAAM);
        let (_, column) = known
            .clone()
            .find(|(name, _)| *name == header)
            .or_else(|| known.find(|(name, _)| is_same(header, name)))?;
        self.0
            .iter()
            .all(|rename| rename.column != column)
            .then_some(column)
    }
}
