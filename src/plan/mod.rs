//! Plans: seven formats read into one model, its graph, the rules that check it and the reports. Nothing here writes.

mod check;
mod context;
pub mod fix;
mod formats;
mod graph;
mod ids;
mod load;
mod model;
mod overlap;
mod reader;
pub mod render;
pub mod rules;
mod scan;
mod spec;
mod status;
mod substance;

pub use check::{CheckOptions, Finding, Report, Severity, check};
pub use graph::Graph;
pub use load::load;
pub use model::ContextRef;
pub use model::{Format, Phase, Plan, Status, Substance, Task};
pub use rules::rule_names;
pub use scan::section::section;
pub use status::{parse as parse_status, with_status};
