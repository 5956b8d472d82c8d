//! What phasegate writes, and the one way to write it.

pub mod file;
