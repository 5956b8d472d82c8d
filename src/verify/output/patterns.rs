//! Patterns that join those of all runners: behind a script, any of them may have printed a line.

use crate::base::Result;
use crate::verify::lines::Pattern;
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::runners;

const SHELL_FOUND_NOTHING: [&str; 2] =
    [r"(?:sh|dash|bash)(?:: line \d+|: \d+)?: \S+: (?:command )?not found$", r"is not recognized as an internal"];
/// One word is tried before two, or Jest's `web:test: Tests: ` would be taken for a prefix.
const TASK_PREFIX: &str = r"^((?:\S+|\S+ \S+):(?: |$)|\[[^\]]+\]:? ?|\S+ +\| ?)";

/// Compiles what it takes to read a pass, for a caller that has to wait for the run anyway.
pub fn compile_patterns() -> Result<()> {
    task_prefix()?;
    any_summary()?;
    of_any_runner(|output| output.cache_hit)?;
    of_any_runner(|output| output.other_failure)?;
    for runner in runners::ALL {
        summary_of(runner)?;
    }
    Ok(())
}

pub fn of_any_runner(patterns: fn(&OutputSyntax) -> &'static [&'static str]) -> Result<Pattern> {
    Pattern::any_of(runners::ALL.iter().flat_map(|runner| patterns(runner.output)).copied())
}

/// What a task runner puts before each line of one task: `web:test: `, `apps/web test: `, `[web] `, `web-1 | `.
pub fn task_prefix() -> Result<Pattern> {
    Pattern::new(TASK_PREFIX)
}

pub fn any_summary() -> Result<Pattern> {
    Pattern::any_of(runners::ALL.iter().flat_map(summary_patterns))
}

pub fn summary_of(runner: &Runner) -> Result<Pattern> {
    Pattern::any_of(summary_patterns(runner))
}

fn summary_patterns(runner: &Runner) -> impl Iterator<Item = &'static str> {
    runner.output.summaries.iter().chain(&runner.output.summary_part).map(Summary::pattern)
}

pub fn missing_runner() -> Result<Pattern> {
    let of_runners = runners::ALL.iter().flat_map(|runner| runner.output.missing).copied();
    Pattern::any_of(of_runners.chain(SHELL_FOUND_NOTHING))
}
