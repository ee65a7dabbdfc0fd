//! One type for every setting. A model file, the command's flags and Python's keywords each fill it.

mod declare;
mod list;
mod rules;
mod value;
mod words;

pub(crate) use declare::{Description, Section};
pub use list::Options;
pub(crate) use value::Shape;
pub use value::Value;
pub use words::{Amounts, CodePage, Compression, DateOrder, Decimal, Done, Matrix, StatedOrder};
