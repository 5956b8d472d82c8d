//! Finds the test command, runs it and reads what came of it.

pub mod detect;
mod files;
pub mod output;
pub mod process;
pub mod suite;
