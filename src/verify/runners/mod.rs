//! One file a runner or ecosystem: how it is detected, how it is asked for a report, and how its output is read.
//!
//! To add one, write its file, declare it here and put it in [`IN_ORDER`].

mod angular;
mod bun;
mod cargo;
mod ctest;
mod dart;
mod deno;
mod django;
mod dotnet;
mod go;
mod gradle;
mod jest;
pub mod just;
pub mod make;
mod maven;
mod mix;
mod mocha;
mod nextest;
mod node;
pub mod npm;
mod npm_unit;
mod nx;
mod php;
mod playwright;
mod pytest;
mod pytest_dependency;
mod python;
mod rspec;
mod ruby;
mod task_runners;
mod unittest;
mod vitest;

pub use npm::{LANGUAGE as JAVASCRIPT, build_output};
pub use task_runners::runs_tasks;

use super::runner::{OutputSyntax, Runner};

/// In the order in which they are tried in a folder.
const IN_ORDER: &[Runner] = &[
    npm::RUNNER,
    nx::RUNNER,
    angular::RUNNER,
    pytest::RUNNER,
    go::RUNNER,
    cargo::RUNNER,
    nextest::RUNNER,
    make::RUNNER,
    ruby::RUNNER,
    rspec::RUNNER,
    gradle::RUNNER,
    maven::RUNNER,
    dotnet::RUNNER,
    mix::RUNNER,
    deno::RUNNER,
    php::RUNNER,
    just::RUNNER,
    dart::RUNNER,
    ctest::RUNNER,
    pytest_dependency::RUNNER,
    django::RUNNER,
    unittest::RUNNER,
    npm_unit::RUNNER,
    vitest::RUNNER,
    jest::RUNNER,
    playwright::RUNNER,
    bun::RUNNER,
    mocha::RUNNER,
    node::RUNNER,
    task_runners::RUNNER,
];

pub static ALL: &[Runner] = IN_ORDER;

/// The runner that the simple `command` starts, if its tests can be run again.
pub fn that_can_rerun(command: &str) -> Option<&'static Runner> {
    let name = if runs_tasks(command) { task_runners::RUNNER.name } else { "" };
    ALL.iter().find(|runner| runner.rerun.is_some() && (runner.name == name || runner.is_started_by(command)))
}

/// The same as [`ALL`], without how they are run and read. The hook uses only this, and so links no regex or report reader.
pub static FOR_DETECTION: [Runner; IN_ORDER.len()] = {
    let mut runners = [Runner::DEFAULT; IN_ORDER.len()];
    let mut index = 0;
    // A constant can't be built with `for`.
    while index < runners.len() {
        runners[index] = Runner {
            expand: |_, _| None,
            prepare: |_| {},
            rerun: None,
            output: &OutputSyntax::DEFAULT,
            ..IN_ORDER[index]
        };
        index += 1;
    }
    runners
};
