//! The one reader of users' tables: points to evaluate, fronts and earlier results.
//!
//! It takes commas, semicolons, tabs, bars or spaces; decimal points or commas; UTF-8, UTF-16 or
//! Windows-1252; titles, comments, units and empty rows; and files without a header. What could be read
//! in two ways is an [`Error`] that names the line, or is listed in [`Table::notes`].

mod decode;
mod error;
mod guard;
mod layout;
mod moea;
mod names;
mod number;
mod split;
mod table;

pub use error::Error;
pub use guard::guard;
pub use table::Table;
