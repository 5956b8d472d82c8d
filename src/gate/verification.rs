//! The `tests` gate: the worst of the suites that are due.

use serde::Serialize;

use super::{GateStatus, NextStep, State};
use crate::base::paths::ROOT;
use crate::base::{abridged, counted, escape};
use crate::project::config::Gate;
use crate::project::file_kind;
use crate::project::snapshot::Change;
use crate::record::evidence::{Age, Build, Outcome, SuiteResult};
use crate::verify::suite::{self, Suite};

pub const NO_COMMAND: &str = "no test command detected";
const WORST_FIRST: [State; 6] =
    [State::Fail, State::Missing, State::Stale, State::Unconfirmed, State::Skipped, State::Pass];
const NAMED: usize = 3;

/// A suite, and what is known of it on the present content.
#[derive(Debug, Clone)]
pub struct SuiteStatus {
    pub suite: Suite,
    pub is_due: bool,
    /// The fingerprints of its inputs, one for each of the content's.
    pub inputs: Vec<String>,
    pub result: Option<SuiteResult>,
    /// How it last ended, on any content.
    pub last_outcome: Option<Outcome>,
    /// Its inputs that changed since the last run, and during it.
    pub changes: Vec<(String, Change)>,
    pub edited: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct SuiteStatuses {
    pub suites: Vec<SuiteStatus>,
    /// The manifests that can't be read.
    pub faults: Vec<String>,
    /// The suites that there used to be, in words.
    pub lost: Vec<String>,
    pub failed_build: Option<Build>,
}

/// Where one suite stands, as commands and records show it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct SuiteSummary {
    pub dir: String,
    pub command: String,
    pub due: bool,
    pub state: State,
    pub tests: Option<usize>,
    pub failing: Vec<String>,
}

impl SuiteSummary {
    /// Its state, unless there is nothing to know since it need not run.
    pub fn word(&self) -> &'static str {
        if !self.due && matches!(self.state, State::Missing | State::Stale) { "not due" } else { self.state.name() }
    }
}

impl SuiteStatuses {
    pub fn due(&self) -> impl Iterator<Item = &SuiteStatus> {
        self.suites.iter().filter(|own| own.is_due)
    }

    pub fn due_command(&self) -> Option<String> {
        suite::one_line(self.due().map(|own| (own.suite.dir.as_str(), own.suite.command.as_str())))
    }

    /// `None` until every due suite has run on this content.
    pub fn outcome(&self) -> Option<Outcome> {
        let outcomes: Option<Vec<Outcome>> = self.due().map(|own| Some(own.result.as_ref()?.counts_as())).collect();
        outcomes?.into_iter().reduce(Outcome::or_worse)
    }

    /// Whether the gate is shut only by failures that have names, which the user can then accept.
    pub fn has_only_named_failures(&self) -> bool {
        let is_named =
            |own: &SuiteResult| !own.outcome.is_failure() || (own.outcome == Outcome::Fail && !own.failing.is_empty());
        self.faults.is_empty()
            && self.failed_build.is_none()
            && self.due().all(|own| own.result.as_ref().is_some_and(is_named))
    }

    pub fn standing(&self) -> GateStatus {
        let mut parts: Vec<GateStatus> = self.due().map(SuiteStatus::standing).collect();
        parts.extend(self.faults.iter().map(|fault| {
            standing(State::Fail, format!("not every suite can run: {fault}"))
                .opened_by(run_it("correct that file, then "))
        }));
        parts.extend(self.failed_build.iter().map(|build| {
            failed(format!("the build check `{}` failed", build.command), &build.excerpt)
                .opened_by(NextStep::calling("fix the build, then run ", "verify --build").then(run_it(" and ")))
        }));
        let results = self.due().filter_map(|own| own.result.as_ref());
        let mut how: Vec<&str> =
            self.lost.iter().chain(results.flat_map(|own| &own.weakened)).map(String::as_str).collect();
        how.sort_unstable();
        how.dedup();
        parts.extend((!how.is_empty()).then(|| {
            standing(State::Unconfirmed, format!("the tests were weakened: {}", how.join("; ")))
                .opened_by(NextStep::calling("restore them, or have the user confirm the change with ", "accept tests"))
        }));
        let worst = WORST_FIRST.into_iter().find(|state| parts.iter().any(|part| part.state == *state));
        // Beside a suite that ran no tests, those that passed are still worth naming.
        parts.retain(|part| Some(part.state) == worst || worst == Some(State::Skipped));
        let (Some(state), Some(first)) = (worst, parts.first()) else { return standing(State::Skipped, NO_COMMAND) };
        let mut reasons: Vec<String> = parts.iter().map(|part| part.reason.clone()).collect();
        // Suites in one folder may stand alike.
        reasons.dedup();
        let idle = self.suites.iter().filter(|own| !own.is_due && own.result.is_none());
        let idle: Vec<String> = idle.map(|own| own.suite.dir.clone()).collect();
        reasons = abridged(&reasons, NAMED).collect();
        reasons.extend((state.is_open() && !idle.is_empty()).then(|| format!("not due: {}", listed(&idle))));
        let headed = |part: &GateStatus| {
            let heading = (parts.len() > 1 && !part.details.is_empty()).then(|| format!("{}:", part.reason));
            heading.into_iter().chain(part.details.clone())
        };
        GateStatus {
            details: parts.iter().take(NAMED).flat_map(headed).collect(),
            suites: self.suites.iter().map(SuiteStatus::shown).collect(),
            ..standing(state, reasons.join("; ")).opened_by(first.remedy.clone())
        }
    }
}

impl SuiteStatus {
    pub fn shown(&self) -> SuiteSummary {
        SuiteSummary {
            dir: self.suite.dir.clone(),
            command: self.suite.command.clone(),
            due: self.is_due,
            state: self.standing().state,
            tests: self.result.as_ref().and_then(|result| result.tests),
            failing: self.result.iter().flat_map(|result| &result.failing).map(|own| own.id.clone()).collect(),
        }
    }

    /// Nothing for a suite at the root.
    fn place(&self) -> String {
        if self.suite.dir == ROOT { String::new() } else { format!(" in {}", self.suite.dir) }
    }

    fn standing(&self) -> GateStatus {
        let Some(result) = &self.result else { return self.without_result() };
        let name = format!("`{}`{}", result.command, self.place());
        let shut = |what: &str, remedy: &str| {
            failed(format!("{name} {what}"), &result.excerpt).opened_by(run_it(&format!("{remedy}, then ")))
        };
        let aged = |age: Age| result.failing_as(age).map(|own| end_of(&own.id)).collect::<Vec<_>>();
        let (ids, old) = (aged(Age::New), aged(Age::Old));
        match result.counts_as() {
            Outcome::Fail if result.is_excused() => {
                let early = if result.stopped_early { ", and may have stopped before other tests" } else { "" };
                let reason = match old.as_slice() {
                    [] => format!("{name} has only known failures{early}"),
                    _ => format!("{name} has only failures that are older than this work ({}){early}", listed(&old)),
                };
                let lead = "leave them unless you are asked; tell the user, who can accept them with ";
                standing(State::Unconfirmed, reason).opened_by(NextStep::calling(lead, "accept tests"))
            }
            Outcome::Fail if ids.is_empty() => shut("failed", "fix the failure"),
            Outcome::Fail => shut(&format!("failed ({})", listed(&ids)), "fix the failure"),
            Outcome::Timeout => shut("timed out", "find what hangs, or have the user raise `verify.timeout_seconds`"),
            Outcome::SetupError if result.is_replay => {
                shut("ran no tests: it replayed a cached result", "turn that cache off for the test task")
            }
            Outcome::SetupError => shut(
                "could not run: its runner is missing",
                "install the runner, or have the user set `verify.command` or `verify.suites`",
            ),
            Outcome::NoTests if result.is_hidden => {
                standing(State::Skipped, format!("{name} proves nothing: it hides the runner's summary and exit code"))
            }
            Outcome::NoTests => standing(State::Skipped, format!("no tests ran{}", self.place())),
            Outcome::Pass => {
                let known = Some(aged(Age::Known).len()).filter(|known| *known > 0);
                let passed = result.tests.map(|count| count.saturating_sub(known.unwrap_or_default()));
                let count = passed.map(|count| format!(" with {}", counted(count, "test")));
                let known = known.map(|known| format!(", beside {}", counted(known, "known failure")));
                standing(
                    State::Pass,
                    format!("{name} passed{}{}", count.unwrap_or_default(), known.unwrap_or_default()),
                )
            }
        }
    }

    fn without_result(&self) -> GateStatus {
        let (place, changes) = (self.place(), &self.changes);
        if !self.edited.is_empty() {
            let reason = format!("{} changed during the last run{place}", self.edited.join(", "));
            return standing(State::Stale, reason).opened_by(run_it(""));
        } else if self.last_outcome.is_none() {
            return standing(State::Missing, format!("the tests{place} have not been run")).opened_by(run_it(""));
        }
        let stale = standing(State::Stale, format!("the content changed since the last run{place}{}", named(changes)));
        // Running the tests again would cost a second review, where removing a scratch file costs nothing.
        let is_stray = |(path, change): &(String, Change)| *change == Change::Added && !file_kind::is_code(path);
        if !changes.is_empty() && changes.iter().all(is_stray) {
            stale.opened_by(run_it("").then(", or remove what is new if it is no part of the work"))
        } else {
            stale.opened_by(run_it(""))
        }
    }
}

pub fn run_it(lead: &str) -> NextStep {
    NextStep::calling(&format!("{lead}run "), "verify")
}

fn standing(state: State, reason: impl Into<String>) -> GateStatus {
    GateStatus::new(Gate::Tests, state, reason)
}

fn failed(reason: String, excerpt: &str) -> GateStatus {
    standing(State::Fail, reason).with_details(excerpt.lines().map(str::to_owned).collect())
}

/// The end of a long id is what tells it from its neighbours.
fn end_of(id: &str) -> String {
    id.char_indices().nth_back(80).map_or_else(|| id.to_owned(), |(at, _)| format!("…{}", &id[at..]))
}

fn listed(names: &[String]) -> String {
    let more = (names.len() > NAMED).then(|| format!("{} more", names.len() - NAMED));
    names.iter().take(NAMED).cloned().chain(more).collect::<Vec<_>>().join(", ")
}

fn named(changes: &[(String, Change)]) -> String {
    let name = |(path, change): &(String, Change)| {
        let verb = match change {
            Change::Added => "new ",
            Change::Modified => "",
            Change::Removed => "deleted ",
        };
        format!("{verb}{}", escape::short(path, 80))
    };
    if changes.is_empty() {
        String::new()
    } else {
        format!(" ({})", listed(&changes.iter().map(name).collect::<Vec<_>>()))
    }
}
