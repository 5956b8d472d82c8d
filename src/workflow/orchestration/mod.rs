//! Moving tasks along: dispatches, agents' reports and changes by hand.

mod assignments;
mod ledger;
mod reports;
mod rulings;
mod transition;

pub mod brief;
pub mod overview;
pub mod target;

pub use assignments::{AssignedTask, assigned_tasks, bind_agent, dispatch, halt, release};
pub(super) use ledger::{LOCK, save_ledger, write_progress};
pub use reports::record_report;
pub use rulings::{Ruling, rule_on_task};
