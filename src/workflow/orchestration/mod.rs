//! Moving tasks along: dispatches, agents' reports and changes by hand.

mod assignments;
mod ledger;
mod reports;
mod rulings;
mod transition;

pub mod brief;
pub mod outlook;
pub mod target;

pub use assignments::{Held, bind_agent, dispatch, halt, held_tasks, release};
pub(super) use ledger::{LOCK, save_ledger, write_progress};
pub use reports::record_report;
pub use rulings::{Ruling, rule_on_task};
