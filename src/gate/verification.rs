//! The `tests` gate: the worst of the suites and checks that are due.

use super::checks::{CheckStatus, Depth};
use super::{CheckSummary, GateStatus, NextStep, State, SuiteSummary, passed_kinds};
use crate::base::paths::ROOT;
use crate::base::{abridged, counted, escape};
use crate::project::config::Gate;
use crate::project::file_kind;
use crate::project::snapshot::Change;
use crate::record::evidence::{Build, FailureAge, Outcome, SuiteResult};
use crate::verify::suite::{self, Suite};

pub const NO_COMMAND: &str = "no test command detected";
const WORST_FIRST: [State; 6] =
    [State::Fail, State::Missing, State::Stale, State::Unconfirmed, State::Skipped, State::Pass];
const MOST_NAMED: usize = 3;
const MOST_NAMED_EDITS: usize = 20;

/// A suite, and what is known of it on the present content.
#[derive(Debug, Clone)]
pub struct SuiteStatus {
    pub suite: Suite,
    pub is_due: bool,
    /// Its result on those inputs, from any checkout.
    pub result: Option<SuiteResult>,
    /// Whether it ever ran in this checkout, on any content.
    pub has_run_here: bool,
    /// Why a suite that has run has no result: these of its inputs changed since, or while it ran.
    pub changed_since_run: Vec<(String, Change)>,
    pub edited_during_run: Vec<String>,
}

/// All that the tests gate goes by.
#[derive(Debug, Clone, Default)]
pub struct SuiteStatuses {
    pub suites: Vec<SuiteStatus>,
    /// Why some suites could not be found, such as a manifest that does not parse.
    pub detection_errors: Vec<String>,
    /// The suites that there used to be, in words.
    pub removed_suites: Vec<String>,
    pub failed_build: Option<Build>,
    pub checks: Vec<CheckStatus>,
    /// What CI checks and we don't run, in words.
    pub checks_left_out: Vec<String>,
}

impl SuiteStatuses {
    pub fn due(&self) -> impl Iterator<Item = &SuiteStatus> {
        self.suites.iter().filter(|status| status.is_due)
    }

    pub fn due_checks(&self) -> impl Iterator<Item = &CheckStatus> {
        self.checks.iter().filter(|status| status.is_due)
    }

    /// What is said of the checks that hold nothing and did not pass.
    pub fn unchecked(&self) -> Vec<String> {
        let skipped = self.due_checks().filter(|status| status.state() == State::Skipped);
        skipped.filter_map(CheckStatus::finding).chain(self.checks_left_out.clone()).collect()
    }

    /// The results of all suites that have one, due or not.
    pub fn results(&self) -> impl Iterator<Item = &SuiteResult> {
        self.suites.iter().filter_map(|status| status.result.as_ref())
    }

    pub fn due_command(&self) -> Option<String> {
        suite::one_line(self.due().map(|status| (status.suite.dir.as_str(), status.suite.command.as_str())))
    }

    /// The worst outcome of the due suites. `None` until each has run on this content.
    pub fn outcome_of_due(&self) -> Option<Outcome> {
        let outcomes: Option<Vec<Outcome>> =
            self.due().map(|status| status.result.as_ref().map(SuiteResult::counts_as)).collect();
        outcomes?.into_iter().reduce(Outcome::or_worse)
    }

    /// The outcome of one `verify`, in which the suites of `results` ran.
    pub fn outcome_of_run(&self, results: &[SuiteResult]) -> Outcome {
        let mut outcomes: Vec<Outcome> = results.iter().map(SuiteResult::counts_as).collect();
        if results.is_empty() {
            outcomes.extend(self.due().filter_map(|status| status.result.as_ref()).map(SuiteResult::counts_as));
        }
        if self.due_checks().any(|status| matches!(status.state(), State::Fail | State::Unconfirmed)) {
            outcomes.push(Outcome::Fail);
        }
        if !self.detection_errors.is_empty() {
            outcomes.push(Outcome::SetupError);
        }
        outcomes.extend(self.failed_build.as_ref().map(|build| build.outcome));
        outcomes.into_iter().fold(Outcome::NoTests, Outcome::or_worse)
    }

    /// Whether the gate is shut only by failures that have names, which the user can then accept.
    pub fn has_only_named_failures(&self) -> bool {
        let is_acceptable = |result: &SuiteResult| {
            !result.outcome.is_failure() || (result.outcome == Outcome::Fail && result.has_named_all_failures())
        };
        self.detection_errors.is_empty()
            && self.failed_build.is_none()
            && self.due_checks().all(|status| status.state() != State::Fail)
            && self.due().all(|status| status.result.as_ref().is_some_and(is_acceptable))
    }

    pub fn gate_status(&self, depth: Depth) -> GateStatus {
        let mut parts = self.parts(depth);
        let checks: Vec<CheckSummary> = self.checks.iter().map(CheckStatus::summary).collect();
        let suites = self.suites.iter().map(SuiteStatus::summary).collect();
        let Some(state) = WORST_FIRST.into_iter().find(|state| parts.iter().any(|part| part.state == *state)) else {
            let reason =
                if self.suites.is_empty() { NO_COMMAND } else { "the suites that are due are slow, and have not run" };
            return GateStatus { suites, checks, ..tests_gate(State::Skipped, reason) };
        };
        // Beside a suite that ran no tests, those that passed are still worth naming.
        if state != State::Skipped {
            parts.retain(|part| part.state == state);
        }
        let mut details = Vec::new();
        for part in parts.iter().take(MOST_NAMED) {
            if parts.len() > 1 && !part.details.is_empty() {
                details.push(format!("{}:", part.reason));
            }
            details.extend(part.details.iter().cloned());
        }
        let mut reason = self.joined_reasons(&parts, state);
        if let Some(kinds) = passed_kinds(&checks).filter(|_| state == State::Pass) {
            reason += &format!("; {kinds} passed");
        }
        GateStatus {
            details,
            suites,
            checks,
            remedy: parts.first().map(|part| part.remedy.clone()).unwrap_or_default(),
            ..tests_gate(state, reason)
        }
    }

    /// What the gate would be by each due suite alone, and by each other thing that can shut it.
    fn parts(&self, depth: Depth) -> Vec<GateStatus> {
        // What is slow counts at any depth once it has run.
        let suites = self.due().filter(|status| depth.includes(status.suite.is_slow) || status.result.is_some());
        let mut parts: Vec<GateStatus> = suites.map(|status| status.gate_status(depth)).collect();
        // Checks wait for the tests, so that they have not run is no news until those have.
        let have_tests_run =
            parts.iter().all(|part| !matches!(part.state, State::Fail | State::Missing | State::Stale));
        let counts = |status: &&CheckStatus| {
            status.result.is_some()
                || (have_tests_run && depth.includes(status.check.job.is_slow) && !status.check.may_fail)
        };
        parts.extend(self.due_checks().filter(counts).filter_map(|status| status.shut_gate(depth)));
        for fault in &self.detection_errors {
            let status = tests_gate(State::Fail, format!("not every suite can run: {fault}"));
            parts.push(status.opened_by(verify_after("correct that file", depth)));
        }
        if let Some(build) = &self.failed_build {
            let remedy = NextStep::from("fix the build, then run ")
                .command("verify --build")
                .text(" and run ")
                .command("verify");
            parts.push(failed(format!("the build check `{}` failed", build.command), &build.excerpt).opened_by(remedy));
        }
        let weakened = self.due().filter_map(|status| status.result.as_ref()).flat_map(|result| &result.weakened);
        let mut weakenings: Vec<&str> = self.removed_suites.iter().chain(weakened).map(String::as_str).collect();
        weakenings.sort_unstable();
        weakenings.dedup();
        if !weakenings.is_empty() {
            let reason = format!("the tests were weakened: {}", weakenings.join("; "));
            let remedy =
                NextStep::from("restore them, or have the user confirm the change with ").command("accept tests");
            parts.push(tests_gate(State::Unconfirmed, reason).opened_by(remedy));
        }
        parts
    }

    fn joined_reasons(&self, parts: &[GateStatus], state: State) -> String {
        let mut reasons: Vec<String> = parts.iter().map(|part| part.reason.clone()).collect();
        // Suites in one folder may have the same reason.
        reasons.dedup();
        let mut reasons: Vec<String> = abridged(&reasons, MOST_NAMED).collect();
        let not_due = self.suites.iter().filter(|status| !status.is_due && status.result.is_none());
        let not_due: Vec<String> = not_due.map(|status| status.suite.dir.clone()).collect();
        if state.is_open() && !not_due.is_empty() {
            reasons.push(format!("not due: {}", first_few(&not_due)));
        }
        reasons.join("; ")
    }
}

impl SuiteStatus {
    pub fn state(&self) -> State {
        self.gate_status(Depth::Full).state
    }

    pub fn summary(&self) -> SuiteSummary {
        let failing = self.result.iter().flat_map(|result| &result.failing);
        SuiteSummary {
            dir: self.suite.dir.clone(),
            command: self.suite.command.clone(),
            due: self.is_due,
            state: self.state(),
            tests: self.result.as_ref().and_then(|result| result.tests),
            passed: self.result.as_ref().and_then(SuiteResult::passed),
            skipped: self.result.as_ref().map_or(0, |result| result.skipped),
            flaky: self.result.iter().flat_map(|result| result.flaky.clone()).collect(),
            failing: failing.map(|failure| failure.id.clone()).collect(),
        }
    }

    /// " in api", or nothing for a suite at the root.
    fn in_folder(&self) -> String {
        if self.suite.dir == ROOT { String::new() } else { format!(" in {}", self.suite.dir) }
    }

    fn gate_status(&self, depth: Depth) -> GateStatus {
        let depth = if self.suite.is_slow { Depth::Full } else { depth };
        let Some(result) = &self.result else { return self.status_without_result(depth) };
        let name = format!("`{}`{}", result.command, self.in_folder());
        let shut = |what: &str, fix: &str| {
            failed(format!("{name} {what}"), &result.excerpt).opened_by(verify_after(fix, depth))
        };
        let new_failures = failing_ids(result, FailureAge::New);
        if let Some(build) = &result.failed_build {
            return shut(&format!("needs `{build}` first, which failed"), "fix the build");
        } else if let Some(cause) = &result.cannot_start {
            return shut(
                &format!("can't start here, and this work is not the cause: {cause}"),
                "supply what is missing, or tell the user",
            );
        } else if let Some(what) = &result.foreign_code {
            let what = format!("would test another checkout's code: {what}");
            return shut(&what, "install the project's dependencies in this worktree");
        }
        match result.counts_as() {
            Outcome::Fail if result.has_only_old_failures() => with_only_old_failures(&name, result),
            Outcome::Fail if new_failures.is_empty() => shut("failed", "fix the failure"),
            Outcome::Fail => shut(&format!("failed ({})", first_few(&new_failures)), "fix the failure"),
            Outcome::Timeout => shut("timed out", "find what hangs, or have the user raise `verify.timeout_seconds`"),
            Outcome::SetupError if result.is_cached => {
                shut("ran no tests: it replayed a cached result", "turn that cache off for the test task")
            }
            Outcome::SetupError => shut(
                "could not run: its runner is missing",
                "install the runner, or have the user set `verify.command` or `verify.suites`",
            ),
            Outcome::NoTests if result.hides_result => tests_gate(
                State::Skipped,
                format!("{name} proves nothing: it hides the runner's summary and exit code"),
            ),
            Outcome::NoTests if result.lacks_summary => {
                tests_gate(State::Skipped, format!("{name} proves nothing: it reported no test"))
            }
            Outcome::NoTests => tests_gate(State::Skipped, format!("no tests ran{}", self.in_folder())),
            Outcome::Pass => passed(&name, result),
        }
    }

    fn status_without_result(&self, depth: Depth) -> GateStatus {
        let in_folder = self.in_folder();
        let run_verify = NextStep::from("run ").command(depth.command());
        if !self.edited_during_run.is_empty() {
            let edited: Vec<String> = abridged(&self.edited_during_run, MOST_NAMED_EDITS).collect();
            let reason = format!("{} changed during the last run{in_folder}", edited.join(", "));
            let has_code = self.edited_during_run.iter().any(|path| file_kind::is_code(path));
            let advice = if has_code { ". If each run writes that code anew, have git ignore it" } else { "" };
            return tests_gate(State::Stale, reason).opened_by(run_verify.text(advice));
        }
        if !self.has_run_here {
            return tests_gate(State::Missing, format!("the tests{in_folder} have not been run")).opened_by(run_verify);
        }
        let changes = &self.changed_since_run;
        let stale =
            tests_gate(State::Stale, format!("the content changed since the last run{in_folder}{}", named(changes)));
        // Running the tests again would cost a second review, where removing a scratch file costs nothing.
        if !changes.is_empty() && changes.iter().all(|(path, change)| change.adds_data(path)) {
            stale.opened_by(run_verify.text(", or remove what is new if it is no part of the work"))
        } else {
            stale.opened_by(run_verify)
        }
    }
}

fn passed(name: &str, result: &SuiteResult) -> GateStatus {
    let known_failures = result.failing_as(FailureAge::Known).count();
    let mut reason = format!("{name} passed");
    if let Some(count) = result.passed() {
        reason += &format!(" with {}", counted(count, "test"));
    }
    if result.skipped > 0 {
        reason += &format!(", {} skipped", result.skipped);
    }
    if known_failures > 0 {
        reason += &format!(", beside {}", counted(known_failures, "known failure"));
    }
    tests_gate(State::Pass, reason)
}

fn with_only_old_failures(name: &str, result: &SuiteResult) -> GateStatus {
    let flaky = failing_ids(result, FailureAge::Flaky);
    if !flaky.is_empty() {
        let reason =
            format!("{name} has flaky tests, which failed and then passed by themselves ({})", first_few(&flaky));
        let remedy = NextStep::from("run ")
            .command("verify")
            .text(" again, since a whole run must pass; or the user can accept them with ");
        return tests_gate(State::Unconfirmed, reason).opened_by(remedy.command("accept tests"));
    }
    let old = failing_ids(result, FailureAge::Old);
    let mut reason = if old.is_empty() {
        format!("{name} has only known failures")
    } else {
        format!("{name} has only failures that are older than this work ({})", first_few(&old))
    };
    if result.stopped_early {
        reason += ", and may have stopped before other tests";
    }
    let remedy =
        NextStep::from("leave these failures unless the user wants them fixed; the user can accept them with ");
    tests_gate(State::Unconfirmed, reason).opened_by(remedy.command("accept tests"))
}

fn tests_gate(state: State, reason: impl Into<String>) -> GateStatus {
    GateStatus::new(Gate::Tests, state, reason)
}

fn failed(reason: String, excerpt: &str) -> GateStatus {
    tests_gate(State::Fail, reason).with_details(excerpt.lines().map(str::to_owned).collect())
}

fn verify_after(fix: &str, depth: Depth) -> NextStep {
    NextStep::from(format!("{fix}, then run ")).command(depth.command())
}

/// The end of a long id is what tells it from its neighbours, so that is what is kept.
fn failing_ids(result: &SuiteResult, age: FailureAge) -> Vec<String> {
    let end_of = |id: &str| match id.char_indices().nth_back(80) {
        Some((start, _)) => format!("…{}", &id[start..]),
        None => id.to_owned(),
    };
    result.failing_as(age).map(|failure| end_of(&failure.id)).collect()
}

/// "a, b, c, 2 more".
fn first_few(names: &[String]) -> String {
    let mut shown: Vec<String> = names.iter().take(MOST_NAMED).cloned().collect();
    if names.len() > MOST_NAMED {
        shown.push(format!("{} more", names.len() - MOST_NAMED));
    }
    shown.join(", ")
}

/// " (new a.py, b.py)", or nothing.
fn named(changes: &[(String, Change)]) -> String {
    let name = |(path, change): &(String, Change)| {
        let how = match change {
            Change::Added => "new ",
            Change::Modified => "",
            Change::Removed => "deleted ",
        };
        format!("{how}{}", escape::short(path, 80))
    };
    let names: Vec<String> = changes.iter().map(name).collect();
    if names.is_empty() { String::new() } else { format!(" ({})", first_few(&names)) }
}
