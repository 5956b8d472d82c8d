//! Finds a project's test suites, runs them and reads the results.
//!
//! The modules import each other without a circle. From the bottom up:
//!
//! 1. Files and processes: `tree`, `folder`, `suite`, `script`, `recipe`, `process`, `confine`, `copy`.
//! 2. What a runner's file is written with: `runner`, `invocation`, `report`, `lines`, `tally`, `rerun_setup`,
//!    `isolation`.
//! 3. `runners`, with one file for each.
//! 4. What asks every runner: `checks`, `detect`, `script_analysis`, `output`, `worktree`, `launch`, `prebuild`, `retry`, `rerun`,
//!    `weakening`.

pub mod checks;
pub mod confine;
pub mod copy;
mod denials;
pub mod detect;
mod folder;
pub mod inputs;
pub mod interrupt;
mod invocation;
mod isolation;
pub mod launch;
mod lines;
pub mod output;
pub mod prebuild;
pub mod process;
mod recipe;
mod report;
pub mod rerun;
mod rerun_setup;
pub mod retry;
mod runner;
mod runners;
mod script;
mod script_analysis;
pub mod suite;
mod tally;
pub mod tree;
pub mod weakening;
pub mod worktree;
