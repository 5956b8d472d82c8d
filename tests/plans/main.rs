//! Plans from the outside: files in a temporary project, read by the library and by the commands.

#![allow(clippy::unwrap_used)]

mod commands;
mod dependencies;
mod formats;
mod progress;
mod project;
mod properties;
mod reports;
mod rules;
mod substance;
mod task_folder;
