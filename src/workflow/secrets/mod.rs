//! The lines that a commit or a shipment adds, searched for secrets.

mod blobs;
mod changes;
mod files;
mod lines;
mod search;
mod searcher;

pub use changes::{in_commit, in_shipment};
pub use searcher::IsAllowed;
