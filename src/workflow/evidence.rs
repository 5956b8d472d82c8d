//! Everything that is known of the work, for the person who comes back to it, the pull request and the reviewer.

use super::claims::{self, Claim, Stub};
use super::verification::start::Start;
use super::verification::{self, changed_tests};
use super::{Workspace, active_plan, gate_status, review};
use crate::base::page::{self, Body, Line, Section, Tone, code, marked, text};
use crate::base::{Result, counted};
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::gate::{GateStatus, State};
use crate::plan::Status;
use crate::project::config::Gate;
use crate::record::evidence::{Age, Failure, Outcome, SuiteResult};
use crate::record::test_changes::TestChange;

const LISTED: usize = 10;
const LISTED_SUITES: usize = 15;

pub struct Summary {
    pub feature: Option<String>,
    pub fingerprint: String,
    pub gates: [GateStatus; 4],
    is_earlier_work: bool,
    pub survey: SuiteStatuses,
    pub changed_tests: Vec<TestChange>,
    /// How many are done, and how many there are.
    pub tasks: (usize, usize),
    pub open_tasks: Vec<Claim>,
    pub empty_ticks: Vec<Claim>,
    pub stubs: Vec<Stub>,
    pub not_checked: Vec<String>,
}

impl Summary {
    pub fn of(workspace: &Workspace) -> Result<Self> {
        let (evidence, gates, survey) =
            (workspace.evidence()?, gate_status::all(workspace)?, verification::survey(workspace)?);
        let plan = workspace
            .feature
            .as_ref()
            .map(|feature| active_plan::load(workspace, feature))
            .transpose()?
            .unwrap_or_default();
        let (changes, start) = (changed_tests::current(workspace, &evidence)?, Start::of(workspace, &evidence));
        let has_open = workspace.readable_plan().is_some_and(|facts| facts.has_open_tasks());
        let open = plan.tasks.iter().filter(|task| has_open && task.status != Status::Complete);
        let mut not_checked = unrun(&gates, &survey);
        not_checked.extend(match &changes {
            Some(changes) => changes.not_checked.clone(),
            None => vec!["changed tests: `phasegate verify` has not run on this content".to_owned()],
        });
        let stubs = claims::stubs(workspace, start);
        not_checked.extend(stubs.not_checked);
        Ok(Self {
            feature: workspace.feature.as_ref().map(|feature| feature.id.clone()),
            fingerprint: workspace.content()?.fingerprint().to_owned(),
            changed_tests: changes.unwrap_or_default().changes,
            tasks: workspace.readable_plan().and_then(|facts| facts.count()).unwrap_or_default(),
            open_tasks: open.map(Claim::of).collect(),
            empty_ticks: claims::empty_ticks(workspace, &plan)?,
            stubs: stubs.added,
            is_earlier_work: review::is_of_earlier_work(workspace, &gates[3])?,
            gates,
            survey,
            not_checked,
        })
    }

    pub fn failures(&self, age: Age) -> impl Iterator<Item = &Failure> {
        self.survey.suites.iter().filter_map(|own| own.result.as_ref()).flat_map(move |own| own.failing_as(age))
    }

    pub fn waivers(&self) -> impl Iterator<Item = &GateStatus> {
        self.gates.iter().filter(|gate| gate.is_waived)
    }

    /// The one sentence to read first.
    pub fn verdict(&self) -> (Tone, String) {
        let holds = |gate: &&GateStatus| matches!(gate.gate, Gate::Tests | Gate::Review) && !gate.is_open();
        let shut: Vec<String> =
            self.gates.iter().filter(holds).map(|own| format!("{} {}", own.gate.name(), own.state.name())).collect();
        let points: usize = self.attention().iter().filter(|own| own.tone != Tone::Plain).count();
        match (shut.as_slice(), points) {
            ([], _) if self.is_earlier_work => {
                (Tone::Doubtful, "No new work: these passes are of earlier work.".to_owned())
            }
            ([], 0) => (Tone::Good, "Ready to ship.".to_owned()),
            ([], _) => (Tone::Doubtful, "Ready to ship, with points to look at.".to_owned()),
            _ => (Tone::Bad, format!("Not ready to ship: {}.", shut.join(", "))),
        }
    }

    /// What needs a look, the most pressing first.
    pub fn attention(&self) -> Vec<Section> {
        let failure = |own: &Failure| {
            vec![code(&own.id), text(if own.message.is_empty() { "" } else { ": " }), code(&own.message)]
        };
        let failures = |age: Age| self.failures(age).map(failure).collect::<Vec<Line>>();
        let change = |own: &TestChange| match &own.test {
            Some(test) => [vec![code(test), text(" in "), code(own.place()), text(" ")], marked(&own.what())].concat(),
            None => [vec![code(own.place()), text(" ")], marked(&own.what())].concat(),
        };
        let changes = |asks_user: bool| {
            self.changed_tests.iter().filter(|own| own.asks_user() == asks_user).map(change).collect()
        };
        let tick = |own: &Claim| vec![code(&own.id), text(format!(" {}: no ", own.title)), code(own.files.join(", "))];
        let task = |own: &Claim| [vec![code(&own.id), text(" ")], marked(&own.title)].concat();
        let stub = |own: &Stub| vec![code(format!("{}:{}", own.file, own.line)), text(" "), code(&own.text)];
        let waiver = |own: &GateStatus| vec![text(format!("{}: {}", own.gate.name(), own.reason))];
        let sections = [
            ("Failing tests", Tone::Bad, failures(Age::New)),
            ("Weakened tests, for the user to confirm", Tone::Bad, changes(true)),
            ("Waivers", Tone::Doubtful, self.waivers().map(waiver).collect()),
            ("Failures older than this work", Tone::Doubtful, failures(Age::Old)),
            ("Ticks with nothing behind them", Tone::Doubtful, self.empty_ticks.iter().map(tick).collect()),
            ("Tasks still open", Tone::Doubtful, self.open_tasks.iter().map(task).collect()),
            ("Stubs and TODOs that were added", Tone::Doubtful, self.stubs.iter().map(stub).collect()),
            ("Not checked", Tone::Doubtful, self.not_checked.iter().map(|own| marked(own)).collect()),
            ("Changed tests", Tone::Plain, changes(false)),
            ("Known failures", Tone::Plain, failures(Age::Known)),
        ];
        sections.into_iter().filter_map(|(title, tone, lines)| Section::list(title, tone, lines, LISTED)).collect()
    }

    pub fn sections(&self) -> Vec<Section> {
        let gate = |own: &GateStatus| {
            (
                own.state.tone(),
                own.state.mark(),
                [vec![text(own.gate.name())], vec![text(own.state.name())], marked(&own.reason)],
            )
        };
        // With no plan there is none to check, and the plan's own row says so.
        let has_row =
            |own: &&GateStatus| own.state != State::Off && (own.gate, own.state) != (Gate::PlanCheck, State::Missing);
        let gates = self.gates.iter().filter(has_row).map(gate).collect();
        let gates =
            Section { title: "Gates", tone: Tone::Plain, body: Body::Table(["Gate", "State", "Detail"], gates) };
        let mut suites: Vec<&SuiteStatus> = self.survey.suites.iter().collect();
        suites.sort_by_key(|own| (!own.is_due, own.shown().state.is_open()));
        let mut rows: Vec<_> = suites.iter().take(LISTED_SUITES).map(|own| suite_row(own)).collect();
        let more = suites.len() - rows.len();
        rows.extend(
            (more > 0).then(|| (Tone::Plain, "·", [vec![text(format!("and {more} more"))], Vec::new(), Vec::new()])),
        );
        // The gate's own line says all of a single suite.
        let is_told =
            rows.len() < 2 && self.gates.iter().all(|own| own.gate != Gate::Tests || own.state == State::Pass);
        let suites = (!is_told && !rows.is_empty()).then_some(Section {
            title: "Suites",
            tone: Tone::Plain,
            body: Body::Table(["Suite", "State", "Detail"], rows),
        });
        [gates].into_iter().chain(self.attention()).chain(suites).collect()
    }

    pub fn footer(&self) -> Line {
        let tasks = (self.tasks.1 > 0).then(|| format!("Tasks: {} of {} done. ", self.tasks.0, self.tasks.1));
        vec![text(format!("{}Content fingerprint: ", tasks.unwrap_or_default())), code(&self.fingerprint)]
    }

    pub fn markdown(&self) -> String {
        let section = |own: &Section| match own.title {
            "Gates" => format!("\n{}", own.markdown()),
            title => format!("\n### {title}\n\n{}", own.markdown()),
        };
        let sections: String = self.sections().iter().map(section).collect();
        format!("## Evidence\n\n**{}**\n{sections}\n{}", self.verdict().1, page::markdown(&self.footer()))
    }
}

fn suite_row(own: &SuiteStatus) -> (Tone, &'static str, [Line; 3]) {
    let shown = own.shown();
    let state = if shown.word() == shown.state.name() { shown.state } else { State::Off };
    let count = shown.tests.map(|count| format!(", {}", counted(count, "test"))).unwrap_or_default();
    (
        state.tone(),
        state.mark(),
        [vec![code(&shown.dir)], vec![text(shown.word())], vec![code(&shown.command), text(count)]],
    )
}

/// The gates and suites that prove nothing, though they hold nothing either.
fn unrun(gates: &[GateStatus], survey: &SuiteStatuses) -> Vec<String> {
    let is_idle = |own: &&GateStatus| own.state == State::Off || (own.state == State::Skipped && !own.is_waived);
    let gates = gates.iter().filter(is_idle).map(|own| format!("the {} gate: {}", own.gate.name(), own.reason));
    let results = || survey.suites.iter().filter_map(|own| own.result.as_ref());
    let uncounted = results().filter(|own| own.outcome == Outcome::Pass && own.tests.is_none());
    let uncounted = uncounted.map(|own| format!("how many tests `{}` ran: only its exit code was read", own.command));
    gates
        .chain(survey.faults.iter().cloned())
        .chain(results().filter_map(SuiteResult::why_all_are_new))
        .chain(uncounted)
        .collect()
}
