//! Django's own runner, whose output is unittest's.

use super::{Runner, pytest};
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "django",
    programs: &["manage.py"],
    detect: |folder| {
        let has_tests = |path: &str| (RUNNER.is_test)(folder, path) && folder.mentions(path, "def test") == Ok(true);
        if !folder.mentions("manage.py", "django")? || !folder.files().any(has_tests) {
            return Ok(None);
        }
        Ok(Some(Suite::running(&format!("{} manage.py test", pytest::python(folder)?), "pytest")))
    },
    ..pytest::PYTHON
};
