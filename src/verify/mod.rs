//! Finds a project's test suites, runs them and reads what came of it. What is particular to a runner is in `runners/`.

pub mod confine;
pub mod copy;
mod denials;
pub mod detect;
mod excerpt;
mod folder;
pub mod inputs;
pub mod interrupt;
mod isolation;
pub mod launch;
mod lines;
pub mod output;
pub mod process;
mod report;
pub mod rerun;
pub mod runners;
mod script;
pub mod suite;
pub mod tree;
pub mod weakening;
