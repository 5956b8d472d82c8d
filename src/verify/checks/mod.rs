//! The project's own linters, type checkers, formatters and builds: finding them, running them, reading their complaints.

mod check;
mod checker;
mod checkers;
pub mod complaints;
pub mod find;
pub mod run;
pub mod silencing;

pub use check::Check;
