//! Django's own runner, whose output is unittest's.

use super::python;
use crate::verify::runner::Runner;
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "django",
    programs: &["manage.py"],
    detect: |folder| {
        let has_tests = |path: &str| python::is_test(folder, path) && folder.mentions(path, "def test") == Ok(true);
        if !folder.mentions("manage.py", "django")? || !folder.files().any(has_tests) {
            return Ok(None);
        }
        Ok(Some(Suite::running(&format!("{} manage.py test", python::interpreter(folder)?), "pytest")))
    },
    ..python::PYTHON
};
