//! What a suite's commands lead us to expect of its output.

use crate::verify::runner::Runner;
use crate::verify::{runners, script, script_analysis};

/// The default is that of a command that we don't know.
#[derive(Default)]
pub struct Expectation {
    /// The runners that the commands surely start.
    pub started: Vec<&'static Runner>,
    /// Those that they may start.
    pub possible: Vec<&'static Runner>,
    /// The one whose exit code is theirs.
    pub last: Option<&'static Runner>,
    /// As `jest || true` and `jest | tail` do.
    pub hides_exit_code: bool,
    /// A command may fail without failing the whole, as before `;` or `|`.
    pub may_lose_exit_code: bool,
    /// They are one call of a runner, and nothing else that could report tests.
    pub is_one_call: bool,
    pub runs_tasks: bool,
    /// Its output may then be anything but empty.
    pub has_own_reporter: bool,
}

impl Expectation {
    pub fn of(commands: &str) -> Self {
        let runs_tasks = script::commands(commands).any(runners::runs_tasks);
        let is_possible = |runner: &&Runner| {
            script::commands(commands).any(|command| runner.is_started_by(command))
                || (runs_tasks && runner.language == runners::JAVASCRIPT)
        };
        Self {
            started: script_analysis::surely_started(commands),
            possible: runners::ALL.iter().filter(is_possible).collect(),
            last: script_analysis::last_started(commands),
            hides_exit_code: script_analysis::hides_exit_code(commands),
            may_lose_exit_code: script::without_quoted_text(commands).contains(['|', ';'])
                || commands.lines().any(|line| line.starts_with('-')),
            is_one_call: script_analysis::is_one_call(commands),
            runs_tasks,
            has_own_reporter: false,
        }
    }

    pub fn starts(&self, name: &str) -> bool {
        self.started.iter().any(|runner| runner.name == name)
    }
}
