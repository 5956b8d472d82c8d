//! Both binaries from the outside: real git repositories, real test runs, and events as the client sends them.

#![allow(clippy::unwrap_used)]

mod architecture;
mod changed_tests;
mod checks;
mod checks_found;
mod comfort;
mod commands;
mod debug_log;
mod detect;
mod evidence;
mod faults;
mod features;
mod fuzz;
mod guards;
mod manual;
mod orchestrate;
mod phases;
mod plan_gate;
mod plugin;
mod powershell;
mod projects;
mod review;
mod ship_verdict;
mod shipping;
mod shop;
mod stop;
mod stored;
mod suites;
mod verdicts;
mod verify;
mod waivers;
mod words;
mod work_files;
mod worktrees;
