//! One file a format. The formats that are a single Markdown list share `entry`, `outline`, `details` and `links`.

mod details;
mod entry;
pub mod gsd;
pub mod kiro;
mod links;
pub mod markdown;
pub mod openspec;
mod outline;
pub mod speckit;
pub mod superpowers;
mod taskfile;
pub mod taskfolder;
