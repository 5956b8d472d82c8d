//! The decisions: values in, verdict out. Nothing here reads a file, runs a program or looks at the clock.

pub mod angular;
pub mod checks;
pub mod closing_line;
pub mod command;
pub mod dispatch;
pub mod end_of_turn;
pub mod next;
mod next_step;
pub mod plan;
mod question;
mod refusal;
pub mod review;
pub mod secrets;
pub mod shipping;
mod status;
pub mod verification;
pub mod write;

pub use next_step::NextStep;
pub use question::asks_question;
pub use refusal::{Refusal, Verdict};
pub use status::{CheckSummary, GateStatus, State, SuiteSummary, bulleted, passed_kinds};
