//! What actions and commands both do, one module a topic: gather the facts, have `gate` decide, record the result.

pub mod active_feature;
pub mod active_plan;
pub mod briefing;
pub mod build_check;
pub mod changes;
pub mod evidence;
pub mod gate_status;
pub mod ignored_sources;
pub mod next_step;
mod open;
pub mod orchestration;
pub mod phases;
pub mod plan_check;
pub mod pull_request;
pub mod retry_limits;
pub mod review;
pub mod review_brief;
pub mod secrets;
pub mod session_changes;
pub mod setup;
pub mod shipment;
pub mod shipping;
pub mod silenced;
mod staging;
pub mod state_steps;
pub mod stubs;
pub mod ticks;
pub mod trusted_records;
pub mod verification;
pub mod waivers;
mod workspace;

pub use workspace::{Workspace, is_ignored};
