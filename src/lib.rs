//! The library behind `phasegate` and `phasegate-hook`. It is internal: the contract is the commands and the files.
//!
//! Each module imports only from those below it; `docs/architecture.md` has the list.

pub mod action;
pub mod base;
pub mod cli;
pub mod client;
pub mod dispatch;
pub mod gate;
pub mod hook;
pub mod plan;
pub mod project;
pub mod record;
pub mod shell;
pub mod testdiff;
pub mod verify;
pub mod workflow;
