//! Running the suites, and what that proves.

use std::time::{Duration, Instant};

use super::changed_tests::{self, TestComparison};
use super::old_failures::Comparison;
use super::start::Start;
use super::{baseline, fingerprints, survey_of};
use crate::base::{Result, abridged, clock, paths};
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::gate::{GateStatus, State};
use crate::project::config::Gate;
use crate::project::file_kind;
use crate::project::layout;
use crate::project::snapshot::Change;
use crate::record::evidence::{Build, Evidence, Outcome, Review, Run, SuiteResult};
use crate::record::store::Store;
use crate::record::test_changes::{TestChange, TestChanges};
use crate::record::{activity, cache, log};
use crate::testdiff;
use crate::verify::detect::{self, Detected};
use crate::verify::inputs::Inputs;
use crate::verify::suite::Suite;
use crate::verify::tree::{Earlier, Tree};
use crate::verify::{copy, interrupt, launch, weakening};
use crate::workflow::{Content, Workspace, agent_session};

pub const UNDER_WAY: &str = "verify";
const NAMED_ALARMS: usize = 3;
const KEPT_LOGS: usize = 20;
/// Results are recorded this often, so that a run that is cut short keeps its finished suites.
const RECORD_EVERY: Duration = Duration::from_secs(30);

/// Told of each suite as it starts: its number, and how many will run.
pub type Progress<'a> = &'a dyn Fn(&Suite, usize, usize);

pub struct Verified {
    pub run: Run,
    pub standing: GateStatus,
    /// A suite that just ran has its result here, even if an edit made it stale.
    pub survey: SuiteStatuses,
    /// The places in `survey` of those that ran.
    pub ran: Vec<usize>,
    pub test_changes: TestChanges,
}

/// What the tests are held against.
struct Past<'a> {
    earlier: Option<&'a Earlier>,
    changes: &'a TestChanges,
}

/// Runs the suites that need it, or `all`. With `progress`, their output is shown as it comes.
pub fn verify(workspace: &Workspace, all: bool, progress: Option<Progress>) -> Result<Verified> {
    let _under_way = workspace.store.begin(UNDER_WAY)?;
    workspace.gather(|| workspace.changed_on_branch());
    let (start, known) = (workspace.content()?, workspace.evidence()?);
    let tree = Tree::of(&workspace.project, start.snapshot.paths());
    let detected = detect::suites(&tree, &workspace.config);
    let chosen = choose(&survey_of(workspace, &detected, start, &known)?, all);
    copy::clear_leftovers(&workspace.store);
    let origin = Start::of(workspace, &known);
    let test_comparison = TestComparison::begin(workspace, origin.as_ref(), &tree, &known);
    let comparison = Comparison { workspace, tree: &tree, start: origin.as_ref(), known: &known };
    let (mut results, mut recorded, mut edited) = (Vec::new(), 0, Vec::new());
    let (mut latest, mut since) = (None, Instant::now());
    for suite in chosen.iter().map(|at| &detected.suites[*at]) {
        progress.inspect(|tell| tell(suite, results.len() + 1, chosen.len()));
        results.push(run_suite(&comparison, suite, progress.is_some())?);
        if since.elapsed() > RECORD_EVERY || results.len() == chosen.len() {
            let (before, after) = (latest.as_ref().unwrap_or(start), workspace.content_now()?);
            let past = Past { earlier: test_comparison.earlier.as_ref(), changes: test_comparison.changes() };
            edited.extend(record(workspace, &detected, &results[recorded..], (before, &after), &past)?);
            (latest, recorded, since) = (Some(after), results.len(), Instant::now());
        }
    }
    changed_tests::note_failures(workspace, &tree, &results, origin.is_some_and(|own| !own.changed.is_empty()))?;
    let content = latest.as_ref().unwrap_or(start);
    cache::keep_snapshot(&workspace.store, cache::TESTED_SNAPSHOT, &content.snapshot);
    let survey = survey_of(workspace, &detected, content, &workspace.evidence()?)?;
    let others = [
        (!survey.faults.is_empty()).then_some(Outcome::SetupError),
        survey.failed_build.as_ref().map(|build| build.outcome),
    ];
    let outcomes = results.iter().map(SuiteResult::counts_as).chain(others.into_iter().flatten());
    let run = Run {
        at: clock::now(),
        session: agent_session(),
        fingerprint: content.fingerprint().to_owned(),
        outcome: outcomes.fold(Outcome::NoTests, Outcome::or_worse),
        edited_during_run: edited,
        ..Run::default()
    };
    let compared = if run.edited_during_run.is_empty() { content } else { start };
    let test_changes =
        TestChanges { fingerprint: compared.fingerprint().to_owned(), ..test_comparison.changes().clone() };
    let run = workspace.update_evidence(|evidence| {
        evidence.add_test_changes(test_changes.clone().abridged());
        evidence.add_run(run)
    })?;
    let mut survey = survey_of(workspace, &detected, content, &workspace.evidence()?)?;
    for (at, result) in chosen.iter().zip(results).filter(|(_, result)| result.outcome.is_failure()) {
        survey.suites[*at].result.get_or_insert(result);
    }
    let standing = survey.standing();
    workspace.log(log::LogKind::Run, Some(Gate::Tests), &format!("{}: {}", run.outcome.name(), standing.reason));
    Ok(Verified { run, standing, survey, ran: chosen, test_changes })
}

/// The due suites that have no pass on their inputs, or all that are due if each has.
fn choose(survey: &SuiteStatuses, all: bool) -> Vec<usize> {
    let those =
        |fits: &dyn Fn(&SuiteStatus) -> bool| (0..survey.suites.len()).filter(|at| fits(&survey.suites[*at])).collect();
    let unproven: Vec<usize> = those(&|own| own.is_due && !matches!(own.shown().state, State::Pass | State::Skipped));
    if all || unproven.is_empty() { those(&|own| own.is_due || all) } else { unproven }
}

fn run_suite(comparison: &Comparison, suite: &Suite, live: bool) -> Result<SuiteResult> {
    let (Comparison { workspace, tree, known, .. }, started) = (comparison, Instant::now());
    let (finished, reading) = launch::run(tree, suite, &[], workspace.config.time_limit(), live)?;
    let has_run = known
        .results_of(&suite.dir, suite.place)
        .any(|old| old.command == suite.command && old.outcome != Outcome::SetupError);
    let reading = reading.in_light_of(suite, has_run);
    let mut result = SuiteResult {
        dir: suite.dir.clone(),
        place: suite.place,
        command: suite.command.clone(),
        outcome: reading.outcome,
        tests: reading.tests,
        failing: reading.failing,
        is_replay: reading.is_replay,
        is_hidden: reading.is_hidden,
        milliseconds: u64::try_from(started.elapsed().as_millis()).unwrap_or(u64::MAX),
        excerpt: reading.excerpt,
        log: keep_log(workspace, &finished.output),
        stopped_early: reading.stopped_early,
        ..SuiteResult::default()
    };
    comparison.classify_failures(suite, &mut result);
    // A run at the fork point that is cut short only leaves the failures undated.
    interrupt::check()?;
    Ok(result)
}

/// The path of the log, if it could be written. The logs of one `verify` go together.
pub fn keep_log(workspace: &Workspace, output: &str) -> Option<String> {
    let (store, own) = (&workspace.store, format!("-{}-", std::process::id()));
    let logs = store.list("runs");
    let (ours, older): (Vec<&str>, Vec<&str>) =
        logs.iter().map(|path| paths::file_name(path)).partition(|name| name.contains(&own));
    for old in &older[..older.len().saturating_sub(KEPT_LOGS)] {
        let _ = store.remove(&format!("runs/{old}"));
    }
    let name = format!("runs/{}{own}{}.log", clock::now(), ours.len() + 1);
    store.write_bytes(&name, output.as_bytes()).ok().map(|()| workspace.project.relative(&Store::path(&name)))
}

/// Ties `results` to the content that they left. Returns the inputs of theirs that were edited meanwhile.
fn record(
    workspace: &Workspace,
    detected: &Detected,
    results: &[SuiteResult],
    (before, after): (&Content, &Content),
    past: &Past,
) -> Result<Vec<String>> {
    let (suites, inputs, mut known) = (&detected.suites, Inputs::of(&detected.suites), workspace.evidence()?);
    let (outputs, edits) = sort_changes(&workspace.store, before, after, &known);
    let leaves_work_alone = !outputs.iter().any(|path| file_kind::is_code(path));
    let prints = fingerprints(suites, before).into_iter().zip(fingerprints(suites, after));
    let mut new = Vec::new();
    for (suite, (old_inputs, new_inputs)) in suites.iter().zip(prints) {
        let is_edited = edits.iter().any(|path| inputs.include(suite, path));
        let own = results.iter().find(|result| result.dir == suite.dir && result.place == suite.place);
        // Another suite's reports may have landed among its inputs.
        let carried = || {
            let standing = known.results_of(&suite.dir, suite.place).rfind(|old| old_inputs.contains(&old.inputs));
            standing.filter(|_| leaves_work_alone && !is_edited && old_inputs != new_inputs)
        };
        let inputs = new_inputs.first().filter(|_| !is_edited).cloned().unwrap_or_default();
        new.extend(own.or_else(carried).map(|result| SuiteResult {
            inputs,
            changed: clock::exact(),
            ..result.clone()
        }));
    }
    new.iter().for_each(|result| known.add_result(result.clone()));
    let survey = survey_of(workspace, detected, after, &known)?;
    let (key, measure) = (baseline::key(workspace), baseline::now(workspace, &survey, after));
    let first = (!known.baselines.contains_key(&key)).then(|| baseline::at_fork_point(workspace, before, past.earlier));
    let changes = || past.changes.changes.iter();
    let edited: Vec<&str> =
        changes().filter(|own| testdiff::is_parsed(&own.file)).map(|own| own.file.as_str()).collect();
    let alarms: Vec<String> = changes().filter(|own| own.asks_user()).map(TestChange::sentence).collect();
    workspace.update_evidence(|evidence| {
        new.into_iter().for_each(|result| evidence.add_result(result));
        let baseline = evidence.baselines.remove(&key).or(first).unwrap_or_default();
        let how = abridged(&alarms, NAMED_ALARMS).chain(weakening::weakenings(&baseline, &measure, &edited));
        baseline::set_weakened(evidence, &survey, &how.collect::<Vec<_>>());
        evidence.baselines.insert(key, weakening::raised(baseline, &measure, &edited));
        if edits.is_empty() && leaves_work_alone {
            carry_over(evidence, before.fingerprint(), after.fingerprint());
        }
        evidence.run_outputs.retain(|path| after.snapshot.get(path).is_some());
        evidence.run_outputs.extend(outputs);
    })?;
    Ok(edits.into_iter().take(20).collect())
}

/// Splits what changed during a run into the run's own outputs and somebody's edits.
fn sort_changes(store: &Store, before: &Content, after: &Content, known: &Evidence) -> (Vec<String>, Vec<String>) {
    let changes = after.snapshot.changes_since(&before.snapshot, after.with_markdown);
    let by_agents = if changes.is_empty() { Default::default() } else { activity::written_by_anyone(store) };
    let changed_last_time =
        |path: &str| known.runs.last().is_some_and(|run| run.edited_during_run.iter().any(|edited| edited == path));
    let is_output = |path: &str, change: Change| match change {
        Change::Added => !by_agents.contains(path),
        _ => {
            layout::is_by_product(path)
                || (!by_agents.contains(path)
                    && (known.run_outputs.contains(path) || (changed_last_time(path) && !file_kind::is_code(path))))
        }
    };
    let (outputs, edits): (Vec<_>, Vec<_>) = changes.into_iter().partition(|(path, change)| is_output(path, *change));
    let paths =
        |changes: Vec<(&str, Change)>| changes.into_iter().take(10_000).map(|(path, _)| path.to_owned()).collect();
    (paths(outputs), paths(edits))
}

/// A run that only rewrote its own reports leaves the work as it was reviewed and built.
fn carry_over(evidence: &mut Evidence, from: &str, to: &str) {
    let reviews = evidence.reviews.iter().filter(|review| review.fingerprint == from && from != to);
    let reviews: Vec<Review> = reviews.map(|review| Review { fingerprint: to.to_owned(), ..review.clone() }).collect();
    reviews.into_iter().for_each(|review| evidence.add_review(review));
    if let Some(build) = evidence.builds.iter().find(|build| build.fingerprint == from).cloned() {
        evidence.add_build(Build { fingerprint: to.to_owned(), ..build });
    }
}
