//! Hand-written scanners for the text of plans. Compiling patterns would cost more than a whole check.

pub mod dependencies;
pub mod document;
pub mod files;
pub mod flat_yaml;
pub mod line;
pub mod section;
pub mod tokens;
pub mod words;
