//! Data and models that are held in memory, where a command would name a file.

mod declaration;
mod frame;
mod input;
mod pairs;

pub use declaration::Declaration;
pub use frame::{Column, Frame, Value};
pub use input::Input;
pub use pairs::Pairs;
