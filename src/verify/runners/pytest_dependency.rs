//! pytest is a dependency, but nothing configures it.

use super::{Runner, pytest};
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "pytest, as a dependency",
    detect: |folder| {
        for list in ["pyproject.toml"].iter().chain(&pytest::REQUIREMENTS) {
            if folder.mentions(list, "pytest")? {
                return Ok(Some(Suite::running(&pytest::command(folder)?, "pytest")));
            }
        }
        Ok(None)
    },
    is_guess: true,
    ..pytest::PYTHON
};
