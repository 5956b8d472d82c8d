//! Lays the evidence out as a page: the verdict, the gates, and what needs a look.

use super::summary::Summary;
use crate::base::counted;
use crate::base::page::{self, Body, Line, Row, Section, Tone, code, marked, text};
use crate::gate::checks::CheckStatus;
use crate::gate::shipping::{Obstacle, ObstacleKind};
use crate::gate::verification::SuiteStatus;
use crate::gate::{GateStatus, State};
use crate::project::config::{Gate, Mode};
use crate::record::evidence::{Failure, FailureAge};
use crate::record::test_changes::TestChange;
use crate::verify::suite;
use crate::workflow::silenced::Silenced;
use crate::workflow::stubs::Stub;
use crate::workflow::ticks::TaskSummary;

const MOST_LISTED: usize = 10;
const MOST_LISTED_SUITES: usize = 15;

impl Summary {
    /// The one sentence to read first.
    pub fn verdict(&self) -> (Tone, String) {
        let doubtful = |sentence: &str| (Tone::Doubtful, sentence.to_owned());
        if let Some(obstacle) = &self.shipping.obstacle {
            let reason = self.short_reason(obstacle);
            return match obstacle.refusal.mode {
                Mode::Block => (Tone::Bad, format!("Not ready to ship: {reason}.")),
                Mode::Ask => (Tone::Doubtful, format!("Ships only if the user agrees: {reason}.")),
                Mode::Warn | Mode::Off => (Tone::Doubtful, format!("Can ship, but with a warning: {reason}.")),
            };
        }
        if !self.shipping.shut_gates().is_empty() {
            doubtful("No source changed, so this can ship without tests or a review.")
        } else if self.is_earlier_work {
            doubtful("No new work: these passes are of earlier work.")
        } else if self.attention().iter().any(|section| section.tone != Tone::Plain) {
            doubtful("Ready to ship, with points to look at.")
        } else {
            (Tone::Good, "Ready to ship.".to_owned())
        }
    }

    fn short_reason(&self, obstacle: &Obstacle) -> String {
        match obstacle.kind {
            ObstacleKind::ShutGate => {
                let name = |status: &GateStatus| format!("{} {}", status.gate.name(), status.state.name());
                self.shipping.shut_gates().into_iter().map(name).collect::<Vec<_>>().join(", ")
            }
            ObstacleKind::Secret => "it holds a secret".to_owned(),
            ObstacleKind::UnsearchedFiles => "some files could not be searched for secrets".to_owned(),
            ObstacleKind::Uncommitted => "there are uncommitted changes".to_owned(),
            ObstacleKind::Command => obstacle.refusal.cause.trim_end_matches('.').to_owned(),
        }
    }

    /// The files behind an obstacle that no gate's row explains.
    fn obstacle_section(&self) -> Option<Section> {
        let obstacle = self.shipping.obstacle.as_ref()?;
        let title = match obstacle.kind {
            ObstacleKind::Secret => "Secrets",
            ObstacleKind::UnsearchedFiles => "Not searched for secrets",
            ObstacleKind::Uncommitted => "Uncommitted changes",
            ObstacleKind::ShutGate | ObstacleKind::Command => return None,
        };
        let lines = obstacle.refusal.details.iter().map(|detail| vec![code(detail)]).collect();
        Section::list(title, Tone::Bad, lines, MOST_LISTED)
    }

    /// What needs a look, the most pressing first.
    pub fn attention(&self) -> Vec<Section> {
        let failures = |age: FailureAge| self.failures(age).map(failure_line).collect::<Vec<Line>>();
        let (weakened, changed): (Vec<_>, Vec<_>) = self.changed_tests.iter().partition(|change| change.asks_user());
        let sections = [
            ("Failing tests", Tone::Bad, failures(FailureAge::New)),
            ("Complaints of checks", Tone::Bad, self.complaints().map(code_line).collect()),
            ("Weakened tests, for the user to confirm", Tone::Bad, weakened.into_iter().map(change_line).collect()),
            ("Waivers", Tone::Doubtful, self.waivers().map(waiver_line).collect()),
            ("Failures older than this work", Tone::Doubtful, failures(FailureAge::Old)),
            (
                "Source that git ignores, which will not ship",
                Tone::Doubtful,
                self.ignored_sources.iter().map(code_line).collect(),
            ),
            ("Flaky tests", Tone::Doubtful, self.flaky().map(code_line).collect()),
            ("Silenced checks", Tone::Doubtful, self.silenced.iter().map(silenced_line).collect()),
            ("Ticks with nothing behind them", Tone::Doubtful, self.empty_ticks.iter().map(tick_line).collect()),
            ("Tasks still open", Tone::Doubtful, self.open_tasks.iter().map(task_line).collect()),
            ("Stubs and TODOs that were added", Tone::Doubtful, self.stubs.iter().map(stub_line).collect()),
            ("Not checked", Tone::Doubtful, self.not_checked.iter().map(|line| marked(line)).collect()),
            ("Changed tests", Tone::Plain, changed.into_iter().map(change_line).collect()),
            ("Known failures", Tone::Plain, failures(FailureAge::Known)),
        ];
        sections.into_iter().filter_map(|(title, tone, lines)| Section::list(title, tone, lines, MOST_LISTED)).collect()
    }

    pub fn gates_section(&self) -> Section {
        // With no plan there is none to check, and the plan's own row says so.
        let has_row = |status: &&GateStatus| {
            status.state != State::Off && !(status.gate == Gate::PlanCheck && status.state == State::Missing)
        };
        let rows = self.gates.iter().filter(has_row).map(gate_row).collect();
        Section { title: "Gates", tone: Tone::Plain, body: Body::Table(["Gate", "State", "Detail"], rows) }
    }

    /// All that follows the gates.
    pub fn sections(&self) -> Vec<Section> {
        self.obstacle_section()
            .into_iter()
            .chain(self.attention())
            .chain(self.suites_section())
            .chain(self.checks_section())
            .collect()
    }

    fn complaints(&self) -> impl Iterator<Item = &String> {
        let failed = self.suites.due_checks().filter(|status| status.state() == State::Fail);
        failed.flat_map(|status| &status.result).flat_map(|result| &result.complaints)
    }

    fn checks_section(&self) -> Option<Section> {
        let mut checks: Vec<&CheckStatus> = self.suites.due_checks().collect();
        checks.sort_by_key(|status| status.state() == State::Pass);
        let rows = abridged_rows(checks.into_iter().map(check_row).collect());
        (!rows.is_empty()).then_some(Section {
            title: "Checks",
            tone: Tone::Plain,
            body: Body::Table(["Check", "State", "Command"], rows),
        })
    }

    fn suites_section(&self) -> Option<Section> {
        let [_, _, tests, _] = &self.gates;
        let mut suites: Vec<&SuiteStatus> = self.suites.suites.iter().collect();
        // The gate's own row says all of a single suite that passed.
        if suites.is_empty() || (suites.len() == 1 && tests.state == State::Pass) {
            return None;
        }
        suites.sort_by_key(|suite| (!suite.is_due, suite.state().is_open()));
        let rows = abridged_rows(suites.into_iter().map(suite_row).collect());
        Some(Section { title: "Suites", tone: Tone::Plain, body: Body::Table(["Suite", "State", "Detail"], rows) })
    }

    pub fn footer(&self) -> Line {
        let tasks = self.tasks.map(|(done, total)| format!("Tasks: {done} of {total} done. ")).unwrap_or_default();
        vec![text(format!("{tasks}Content fingerprint: ")), code(&self.fingerprint)]
    }

    pub fn markdown(&self) -> String {
        let (_, verdict) = self.verdict();
        let mut page = format!("## Evidence\n\n**{verdict}**\n\n{}", self.gates_section().markdown());
        for section in self.sections() {
            page += &format!("\n### {}\n\n{}", section.title, section.markdown());
        }
        format!("{page}\n{}", page::markdown(&self.footer()))
    }
}

fn row(state: State, cells: [Line; 3]) -> Row {
    Row { tone: state.tone(), mark: state.mark(), cells }
}

fn abridged_rows(mut rows: Vec<Row>) -> Vec<Row> {
    if rows.len() > MOST_LISTED_SUITES {
        let more = text(format!("and {} more", rows.len() - MOST_LISTED_SUITES));
        rows.truncate(MOST_LISTED_SUITES);
        rows.push(row(State::Off, [vec![more], Vec::new(), Vec::new()]));
    }
    rows
}

fn check_row(status: &CheckStatus) -> Row {
    let job = &status.check.job;
    let command = suite::one_line([(job.dir.as_str(), job.command.as_str())]).unwrap_or_default();
    row(status.state(), [vec![text(status.check.kind.name())], vec![text(status.state().name())], vec![code(command)]])
}

fn silenced_line(silenced: &Silenced) -> Line {
    let mut line = match (&silenced.file, silenced.line) {
        (Some(file), Some(number)) => vec![code(format!("{file}:{number}")), text(" ")],
        (Some(file), None) => vec![code(file), text(" ")],
        (None, _) => Vec::new(),
    };
    line.push(text(&silenced.what));
    line
}

fn gate_row(status: &GateStatus) -> Row {
    row(status.state, [vec![text(status.gate.name())], vec![text(status.state.name())], marked(&status.reason)])
}

fn suite_row(status: &SuiteStatus) -> Row {
    let suite = status.summary();
    let count = suite.tests.map(|count| format!(", {}", counted(count, "test"))).unwrap_or_default();
    row(
        suite.shown_state(),
        [vec![code(&suite.dir)], vec![text(suite.word())], vec![code(&suite.command), text(count)]],
    )
}

fn code_line(name: &String) -> Line {
    vec![code(name)]
}

fn failure_line(failure: &Failure) -> Line {
    if failure.message.is_empty() {
        vec![code(&failure.id)]
    } else {
        vec![code(&failure.id), text(": "), code(&failure.message)]
    }
}

fn change_line(change: &TestChange) -> Line {
    let mut line = match &change.test {
        Some(test) => vec![code(test), text(" in "), code(change.location()), text(" ")],
        None => vec![code(change.location()), text(" ")],
    };
    line.extend(marked(&change.what()));
    line
}

fn waiver_line(status: &GateStatus) -> Line {
    vec![text(format!("{}: {}", status.gate.name(), status.reason))]
}

fn tick_line(task: &TaskSummary) -> Line {
    vec![code(&task.id), text(format!(" {}: no ", task.title)), code(task.files.join(", "))]
}

fn task_line(task: &TaskSummary) -> Line {
    [vec![code(&task.id), text(" ")], marked(&task.title)].concat()
}

fn stub_line(stub: &Stub) -> Line {
    vec![code(format!("{}:{}", stub.file, stub.line)), text(" "), code(&stub.text)]
}
