//! What a spec asks of its plan: requirements to cite, components and contract lines to cover.

pub mod components;
pub mod contract;
pub mod requirements;

pub use components::Component;
pub use requirements::Requirement;
