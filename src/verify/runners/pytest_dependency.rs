//! pytest is a dependency, but nothing configures it.

use super::python;
use crate::verify::runner::Runner;
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "pytest, as a dependency",
    detect: |folder| {
        for list in [python::PYPROJECT].iter().chain(&python::REQUIREMENTS) {
            if folder.mentions(list, "pytest")? {
                return Ok(Some(Suite::running(&python::pytest_command(folder)?, "pytest")));
            }
        }
        Ok(None)
    },
    is_guess: true,
    ..python::PYTHON
};
