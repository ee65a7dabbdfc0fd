//! The one table of a policy's columns. Tables, CSV, JSON and Python all walk it.

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize};

use super::infinite::Infinities;
use crate::model::worded_enum;
use crate::{Entry, Model};

worded_enum! {
    /// What a column holds, and so how it may be rounded.
    ColumnKind, "kind of column" {
        /// An action.
        Action = "action",
        /// A number that may only be rounded down.
        Floor = "floor",
        /// A number that is no bound.
        Estimate = "estimate",
        /// A number that may only be rounded up.
        Ceiling = "ceiling",
    }
}

/// One column of a policy, with a cell for each state and epoch.
#[derive(Debug)]
pub struct Column {
    name: &'static str,
    kind: ColumnKind,
    /// The column whose cells show whether this one was computed, or none if it always is. An
    /// action cannot show that itself, since a terminal state has none.
    witness: Option<&'static str>,
    pub(crate) of_entry: fn(&Entry) -> Option<Cell<'static>>,
    pub(crate) of_message: fn(&EntryMessage) -> Option<Cell<'_>>,
}

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Cell<'a> {
    /// An action by its place in the model.
    Index(usize),
    /// An action by its name.
    Name(&'a str),
    Number(f64),
}

/// Declares the fields of `EntryMessage` together with `COLUMNS`. Each is the field of `Entry` that
/// has its name.
macro_rules! columns {
    ($($(#[$doc:meta])* $name:ident: $type:ident, $kind:ident, $witness:expr;)+) => {
        /// What a policy says of one state. See [`Entry`].
        #[derive(Debug, Clone, Default, PartialEq, Deserialize)]
        #[serde(from = "WrittenEntry")]
        #[non_exhaustive]
        pub struct EntryMessage {
            /// The state.
            pub state: String,
            /// The epoch, if there is a horizon.
            pub epoch: Option<usize>,
            $($(#[$doc])* pub $name: Option<$type>,)+
        }

        /// An entry as JSON holds it.
        #[derive(Deserialize)]
        struct WrittenEntry {
            state: String,
            epoch: Option<usize>,
            $($name: Option<$type>,)+
            #[serde(default)]
            infinite: Infinities,
        }

        impl From<WrittenEntry> for EntryMessage {
            fn from(written: WrittenEntry) -> Self {
                Self {
                    state: written.state,
                    epoch: written.epoch,
                    $($name: $type::restored(written.$name, stringify!($name), &written.infinite),)+
                }
            }
        }

        impl EntryMessage {
            pub(crate) fn new(model: &Model, entry: &Entry) -> Self {
                Self {
                    state: model.states().name(entry.state).into_owned(),
                    epoch: entry.epoch,
                    $($name: entry.$name.map(|solved| $type::named(solved, model)),)+
                }
            }
        }

        /// Every column, in the order in which they are printed.
        pub const COLUMNS: &[Column] = &[$(Column {
            name: stringify!($name),
            kind: ColumnKind::$kind,
            witness: $witness,
            of_entry: |entry| entry.$name.map($type::solved_cell),
            of_message: |entry| entry.$name.as_ref().map($type::cell),
        }),+];
    };
}

columns! {
    /// The choice. None in a terminal state.
    action: String, Action, None;
    /// The floor.
    lower: f64, Floor, Some("lower");
    /// The value under the estimate.
    nominal: f64, Estimate, Some("nominal");
    /// The ceiling.
    upper: f64, Ceiling, Some("upper");
    /// The action to try in order to learn.
    explore: String, Action, Some("upper");
    /// With a baseline: the floor under the gain over it.
    gain: f64, Floor, Some("gain");
    /// That gain under the estimate.
    nominal_gain: f64, Estimate, Some("nominal_gain");
}

/// The type of a column's field in a message.
trait Content: Sized {
    /// Its type in the solver's entry.
    type Solved;

    fn named(solved: Self::Solved, model: &Model) -> Self;
    fn solved_cell(solved: Self::Solved) -> Cell<'static>;
    fn cell(&self) -> Cell<'_>;

    /// What was read from JSON, which has infinities under a key of their own.
    fn restored(read: Option<Self>, _key: &str, _infinite: &Infinities) -> Option<Self> {
        read
    }
}

impl Content for String {
    type Solved = usize;

    fn named(action: usize, model: &Model) -> Self {
        model.actions().name(action).into_owned()
    }

    fn solved_cell(action: usize) -> Cell<'static> {
        Cell::Index(action)
    }

    fn cell(&self) -> Cell<'_> {
        Cell::Name(self)
    }
}

impl Content for f64 {
    type Solved = f64;

    fn named(number: f64, _model: &Model) -> Self {
        number
    }

    fn solved_cell(number: f64) -> Cell<'static> {
        Cell::Number(number)
    }

    fn cell(&self) -> Cell<'_> {
        Cell::Number(*self)
    }

    fn restored(read: Option<f64>, key: &str, infinite: &Infinities) -> Option<f64> {
        infinite.restore(key, read)
    }
}

impl Column {
    /// Its header, which is also its key in JSON.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it holds.
    pub fn kind(&self) -> ColumnKind {
        self.kind
    }

    pub(super) fn is_always_there(&self) -> bool {
        self.witness.is_none()
    }

    /// Whether it was computed, given which columns have a cell in some entry.
    pub(crate) fn is_computed(&self, has_cell: impl Fn(&Self) -> bool) -> bool {
        let is_witnessed = |name| COLUMNS.iter().any(|it| it.name == name && has_cell(it));
        self.witness.is_none_or(is_witnessed)
    }
}

/// A column that was not computed is left out. A terminal state's actions are null.
impl Serialize for EntryMessage {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("state", &self.state)?;
        if let Some(epoch) = &self.epoch {
            map.serialize_entry("epoch", epoch)?;
        }
        let mut infinite = Infinities::default();
        for column in COLUMNS {
            let cell = (column.of_message)(self);
            if cell.is_some() || column.is_computed(|it| (it.of_message)(self).is_some()) {
                map.serialize_entry(column.name, &cell)?;
            }
            if let Some(Cell::Number(number)) = cell {
                infinite.add(column.name, number);
            }
        }
        if !infinite.is_empty() {
            map.serialize_entry("infinite", &infinite)?;
        }
        map.end()
    }
}
