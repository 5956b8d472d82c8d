//! A check: a folder, and a command that judges its source without changing it.

use serde::{Deserialize, Serialize};

use crate::record::evidence::CheckKind;
use crate::verify::suite::Suite;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    /// Its folder, its command, what that runs, and what it depends on, just as for tests.
    pub job: Suite,
    pub kind: CheckKind,
    /// CI goes on when it fails, so it is only reported.
    pub may_fail: bool,
}

impl Check {
    /// `script` is what `command` runs in the end.
    pub fn new(dir: &str, command: &str, script: &str, kind: CheckKind) -> Self {
        let job = Suite { dir: dir.to_owned(), is_slow: kind == CheckKind::Build, ..Suite::running(command, script) };
        Self { job, kind, may_fail: false }
    }
}
