//! Which column of a file holds what.

use crate::diagnostics::{Error, Remedy, Wording, wording};
use crate::model::{Key, worded_enum};
use crate::options::Options;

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
        /// A negative reward.
        Cost = "cost",
        /// With a count: how much the rewards varied.
        RewardVariance = "reward_variance",
        /// How many times it happened.
        Count = "count",
        /// The position in `next`.
        Outcome = "outcome",
        /// Whether the step ended a run.
        Done = "done",
        /// Whether the run ended at this step, whatever its successor.
        Terminated = "terminated",
        /// Whether the record stops here, though the run would have gone on.
        Truncated = "truncated",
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
        /// In a panel: the unit.
        Id = "id",
        /// In a panel: when the unit was in its state.
        Time = "time",
        /// In a panel: the unit's group.
        Group = "group",
    }
}

pub(crate) const COLUMNS: usize = Column::ALL.len();

impl Column {
    #[inline(always)]
    pub fn is_payoff(self) -> bool {
        matches!(self, Self::Reward | Self::Cost)
    }

    /// Takes it from the column under a header.
    pub fn mapped_to(self, header: &str) -> Remedy {
        Remedy::set("column", header).under(self)
    }
}

/// Sets a header aside.
pub(crate) fn ignoring(header: &str) -> Remedy {
    Remedy::set("ignore_column", header)
}

/// A remedy that gives a header a meaning, and what to do if it has none.
pub(crate) fn or_ignoring(remedy: Remedy, header: &str) -> Wording {
    wording![remedy, "; if not, add ", ignoring(header)]
}

/// A header within a sentence: in quotes, unless it is one word.
pub(crate) fn shown(header: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_.".contains(letter);
    match !header.is_empty() && header.chars().all(is_plain) {
        true => header.to_owned(),
        false => Key::Name(header).to_string(),
    }
}

/// The place of a column that a file lacks.
pub(super) const ABSENT: usize = usize::MAX;

/// What the user says of the headers. It wins over their usual meanings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Renames {
    pub own: Vec<Rename>,
    pub ignored: Vec<String>,
    /// Further columns of rewards or costs, which are added to the first.
    pub added: Vec<Rename>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rename {
    pub column: Column,
    pub header: String,
}

/// Case, spaces and punctuation make no difference to a header.
fn letters(header: &str) -> impl Iterator<Item = char> {
    let letters = header.chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase)
}

pub(crate) fn is_same(header: &str, other: &str) -> bool {
    header == other || (letters(header).next().is_some() && letters(header).eq(letters(other)))
}

/// The column that a header stands for unless the user says otherwise.
fn usual_column(header: &str) -> Option<Column> {
    const CRAAM: [(&str, Column); 4] = [
        ("idstatefrom", Column::State),
        ("idaction", Column::Action),
        ("idstateto", Column::NextState),
        ("idoutcome", Column::Scenario),
    ];
    // A log may well have columns with these names that mean something else.
    const ONLY_IF_SAID: [Column; 4] = [Column::Scenario, Column::Id, Column::Time, Column::Group];
    let usual = Column::ALL.iter().filter(|it| !ONLY_IF_SAID.contains(it));
    let mut known = usual.map(|&it| (it.as_str(), it)).chain(CRAAM);
    let exact = known.clone().find(|(name, _)| *name == header);
    let (_, column) = exact.or_else(|| known.find(|(name, _)| is_same(header, name)))?;
    Some(column)
}

impl Rename {
    pub fn new(column: Column, header: &str) -> Self {
        let header = header.to_owned();
        Self { column, header }
    }

    /// From an entry of the option `column`.
    fn parse(column: &str, header: &str) -> Result<Self, String> {
        let column = column.replace('-', "_").parse::<Column>();
        let column = column.map_err(|error| error.to_string())?;
        if header.starts_with('-') && !column.is_payoff() {
            return Err("only a reward or a cost can be negated with a minus".to_owned());
        }
        Ok(Self::new(column, header))
    }

    /// The places of the headers that match it exactly, or else of those that match it loosely.
    pub(super) fn places_among(&self, headers: &[String]) -> impl Iterator<Item = usize> {
        let has_exact = headers.contains(&self.header);
        (0..headers.len()).filter(move |&place| match has_exact {
            true => headers[place] == self.header,
            false => is_same(&headers[place], &self.header),
        })
    }

    /// The column that it makes of a header that matches. A minus turns a cost into a reward, and
    /// back.
    pub(super) fn column_for(&self, header: &str) -> Column {
        let is_negated = self.header.starts_with('-') && !header.starts_with('-');
        match (self.column, is_negated) {
            (Column::Reward, true) => Column::Cost,
            (Column::Cost, true) => Column::Reward,
            (column, _) => column,
        }
    }
}

impl Renames {
    pub fn stated(options: &Options) -> Result<Self, Error> {
        let panel = [
            (Column::Id, &options.id),
            (Column::Time, &options.time),
            (Column::Group, &options.group),
        ];
        let mut own = Vec::new();
        for (column, header) in panel {
            own.extend(header.as_ref().map(|header| Rename::new(column, header)));
        }
        for (column, header) in &options.column {
            let rename = Rename::parse(column, header);
            own.push(rename.map_err(|cause| Options::refusal("column", &cause))?);
        }
        let rewards = options.add_reward.iter().map(|it| (Column::Reward, it));
        let costs = options.add_cost.iter().map(|it| (Column::Cost, it));
        let added = rewards
            .chain(costs)
            .map(|(column, header)| Rename::new(column, header));
        Ok(Self {
            own,
            ignored: options.ignore_column.clone(),
            added: added.collect(),
        })
    }

    /// Whether the user has named the header of this column.
    pub fn maps(&self, column: Column) -> bool {
        let mut mapped = self.own.iter().map(|it| it.column);
        mapped.any(|it| it == column || (it.is_payoff() && column.is_payoff()))
    }

    /// Whether the header is set aside, or only added to another column.
    pub fn ignores(&self, header: &str) -> bool {
        let added = self.added.iter().map(|it| &it.header);
        let mut all = self.ignored.iter().chain(added);
        all.any(|it| is_same(header, it))
    }

    /// If there is no reward or cost to add to, the first of those added is taken for it.
    pub fn settle_added(&mut self, headers: &[String]) {
        let is_payoff = |header: &String| self.column_of(header).is_some_and(Column::is_payoff);
        if !self.added.is_empty() && !headers.iter().any(is_payoff) {
            self.own.push(self.added.remove(0));
        }
    }

    /// Whether the user has said nothing of this header.
    pub fn is_free(&self, header: &str) -> bool {
        !self.ignores(header) && !self.own.iter().any(|it| is_same(header, &it.header))
    }

    /// An exact match wins, since `s` and `s'` have the same letters.
    pub fn column_of(&self, header: &str) -> Option<Column> {
        let exact = self.own.iter().find(|it| it.header == header);
        let loose = || self.own.iter().find(|it| is_same(header, &it.header));
        if let Some(rename) = exact.or_else(loose) {
            return Some(rename.column_for(header));
        }
        usual_column(header).filter(|&column| !self.maps(column) && !self.ignores(header))
    }

    /// The place of each column among the headers. With `are_all`, no other header can turn up
    /// later.
    pub(super) fn places(
        &self,
        headers: &[String],
        are_all: bool,
    ) -> Result<[usize; COLUMNS], String> {
        let mut claims = Vec::new();
        for rename in &self.own {
            if are_all && rename.places_among(headers).next().is_none() {
                return Err(format!("no column is called {}", Key::Name(&rename.header)));
            }
            for place in rename.places_among(headers) {
                claims.push((rename.column_for(&headers[place]), place));
            }
        }
        for (place, header) in headers.iter().enumerate() {
            let is_free = !self.ignores(header) && claims.iter().all(|claim| claim.1 != place);
            let column = usual_column(header).filter(|&column| is_free && !self.maps(column));
            claims.extend(column.map(|column| (column, place)));
        }

        let mut places = [ABSENT; COLUMNS];
        for (column, place) in claims {
            let earlier = std::mem::replace(&mut places[column as usize], place);
            if earlier != ABSENT && earlier != place {
                let [one, other] = [earlier, place].map(|it| Key::Name(&headers[it]));
                let cause = format!("both {one} and {other} could be the column {column}");
                return Err(cause + "; rename one");
            }
        }
        // Beside a reward, a cost is ignored. In JSON that is settled for each object.
        if are_all && places[Column::Reward as usize] != ABSENT {
            places[Column::Cost as usize] = ABSENT;
        }
        Ok(places)
    }
}

/// How well some cells do as a header.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    /// How many different columns they name.
    pub columns: usize,
    /// Whether they have all the columns of some shape.
    pub is_whole: bool,
}

impl Fit {
    pub fn of(headers: &[String], shapes: &[&[Column]], renames: &Renames) -> Self {
        let mut has = [false; COLUMNS];
        for header in headers.iter().filter(|it| !it.is_empty()) {
            // The user may give one header to several columns.
            let own = renames.own.iter().filter(|it| it.header == *header);
            for column in own.map(|it| it.column).chain(renames.column_of(header)) {
                has[column as usize] = true;
            }
        }
        let is_whole = |shape: &&[Column]| shape.iter().all(|&it| has[it as usize]);
        Self {
            columns: has.iter().filter(|&&has| has).count(),
            is_whole: shapes.iter().any(is_whole),
        }
    }
}
