//! Finds the test command, runs it and reads what came of it.

pub mod detect;
pub mod output;
pub mod process;
pub mod suite;
