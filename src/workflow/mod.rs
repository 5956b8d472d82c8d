//! What actions and commands both do, one module a topic: gather the facts, have `gate` decide, record the result.

pub mod active_feature;
pub mod active_plan;
pub mod briefing;
pub mod build_check;
pub mod claims;
pub mod evidence;
pub mod gate_status;
pub mod orchestration;
pub mod phases;
pub mod plan_check;
pub mod review;
pub mod secrets;
pub mod session_changes;
pub mod setup;
pub mod shipping;
pub mod state_steps;
pub mod verification;
pub mod waivers;

mod workspace;

pub use workspace::{Content, Workspace, agent_session, is_ignored};
