//! Running the tests, and what a run proves.

use std::time::Duration;

use super::{Content, Workspace};
use crate::base::{Result, clock, text};
use crate::gate;
use crate::project::config::Gate;
use crate::project::snapshot::Change;
use crate::project::{git, layout};
use crate::record::evidence::{EVIDENCE, Evidence, Outcome, Review, Run, Suite};
use crate::record::store::Store;
use crate::record::{activity, cache, log};
use crate::verify::detect::{self, TestCommand};
use crate::verify::output::{self, Reading};
use crate::verify::process::{self, Finished};
use crate::verify::suite;

const KEPT_LOGS: usize = 20;

/// The session in whose shell we run, if any.
pub fn agent_session() -> Option<String> {
    std::env::var("CLAUDE_CODE_SESSION_ID").ok().filter(|id| !id.is_empty())
}

impl Workspace {
    /// Runs the tests and records the result. With `live`, their output is shown as it comes.
    pub fn verify(&self, live: bool) -> Result<Run> {
        let command = detect::test_command(&self.project, &self.config)?;
        let (before, known) = (self.content_now()?, self.evidence()?);
        let (reading, log) = match &command {
            Some(command) => {
                let (finished, log) = self.run_logged(&command.line, live)?;
                let has_run = known
                    .runs
                    .iter()
                    .any(|run| run.command.as_ref() == Some(&command.line) && run.outcome != Outcome::SetupError);
                (output::read(&finished)?.in_light_of(command, has_run), log)
            }
            None => (Reading::nothing(), None),
        };
        let after = self.content_now()?;
        let suite = suite::measure(&self.project, &after.snapshot, command.as_ref(), reading.tests);

        let first_baseline = (!known.baselines.contains_key(&self.baseline_key()))
            .then(|| self.first_baseline(&suite, command.as_ref(), &after));
        let (outputs, edited_during_run) = self.sort_changes(&before, &after, &known);
        let run = Run {
            at: clock::now(),
            session: agent_session(),
            fingerprint: after.fingerprint().to_owned(),
            command: command.map(|command| command.line),
            outcome: reading.outcome,
            excerpt: reading.excerpt,
            log,
            edited_during_run,
            suite,
            ..Run::default()
        };
        let run = self.store.update(EVIDENCE, |evidence: &mut Evidence| {
            let baseline = evidence.baselines.remove(&self.baseline_key()).or(first_baseline).unwrap_or_default();
            let weakened = suite::weakenings(&baseline, &run.suite);
            evidence
                .baselines
                .insert(self.baseline_key(), suite::raised(baseline, &run.suite, run.outcome != Outcome::SetupError));
            if run.edited_during_run.is_empty() && !outputs.iter().any(|path| layout::is_code(path)) {
                carry_reviews(evidence, before.fingerprint(), after.fingerprint());
            }
            evidence.run_outputs.retain(|path| after.snapshot.get(path).is_some());
            evidence.run_outputs.extend(outputs);
            evidence.add_run(Run { weakened, ..run })
        })?;
        cache::keep_snapshot(&self.store, cache::TESTED_SNAPSHOT, &after.snapshot);
        self.log(
            log::Kind::Run,
            Some(Gate::Tests),
            &format!("{}: {}", run.outcome.name(), gate::tests::of_run(&run).reason),
        );
        Ok(run)
    }

    /// What differs from the content of the last run, as far as that is known.
    pub(super) fn changes_since_run(&self) -> Result<Vec<(String, Change)>> {
        let Some(tested) = cache::snapshot(&self.store, cache::TESTED_SNAPSHOT) else { return Ok(Vec::new()) };
        let content = self.content()?;
        let changes = content.snapshot.changes_since(&tested, content.with_markdown);
        Ok(changes.into_iter().map(|(path, change)| (path.to_owned(), change)).collect())
    }

    /// Runs `line`, and keeps its output. Returns the log's path too, if it could be written.
    pub(super) fn run_logged(&self, line: &str, live: bool) -> Result<(Finished, Option<String>)> {
        let finished =
            process::run(&self.project.root, line, Duration::from_secs(self.config.timeout_seconds as u64), live)?;
        let logs: Vec<_> = self
            .store
            .list("runs")
            .into_iter()
            .filter(|path| path.extension().is_some_and(|extension| extension == "log"))
            .collect();
        for old in &logs[..logs.len().saturating_sub(KEPT_LOGS)] {
            let _ = self.store.remove(&format!("runs/{}", crate::base::paths::file_name(old)));
        }
        let name = format!("runs/{}-{}.log", clock::now(), std::process::id());
        let log = self
            .store
            .write_bytes(&name, finished.output.as_bytes())
            .ok()
            .map(|()| self.project.relative(&Store::path(&name)));
        Ok((finished, log))
    }

    /// Splits what changed during a run into the run's own outputs and somebody's edits.
    fn sort_changes(&self, before: &Content, after: &Content, known: &Evidence) -> (Vec<String>, Vec<String>) {
        let changes = after.snapshot.changes_since(&before.snapshot, after.with_markdown);
        let by_agents = if changes.is_empty() { Default::default() } else { activity::written_by_anyone(&self.store) };
        let changed_last_time =
            |path: &str| known.runs.last().is_some_and(|run| run.edited_during_run.iter().any(|edited| edited == path));
        let is_output = |path: &str, change: Change| match change {
            Change::Added => !by_agents.contains(path),
            _ => {
                layout::is_by_product(path)
                    || (!by_agents.contains(path)
                        && (known.run_outputs.contains(path) || (changed_last_time(path) && !layout::is_code(path))))
            }
        };
        let (outputs, edits): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|(path, change)| is_output(path, *change));
        let paths = |changes: Vec<(&str, Change)>, limit: usize| {
            changes.into_iter().take(limit).map(|(path, _)| path.to_owned()).collect()
        };
        (paths(outputs, 10_000), paths(edits, 20))
    }

    pub(super) fn baseline_key(&self) -> String {
        self.feature
            .as_ref()
            .map_or_else(|| format!("branch {}", self.project.branch_or_head()), |feature| feature.path.clone())
    }

    fn first_baseline(&self, now: &Suite, command: Option<&TestCommand>, content: &Content) -> Suite {
        match (command, self.fork_point()) {
            (None, _) => Suite { script: self.script_at_fork_point(), ..now.clone() },
            (Some(command), Some(commit)) => {
                suite::at_commit(&self.project, &commit, now, command, &content.snapshot).unwrap_or_default()
            }
            (Some(_), None) => Suite { script: None, ..now.clone() },
        }
    }

    fn script_at_fork_point(&self) -> Option<String> {
        let files = detect::SCRIPT_FILES.map(str::to_owned);
        let contents = git::contents(&self.project.root, &self.fork_point()?, &files).ok()?;
        files
            .iter()
            .zip(contents)
            .find_map(|(name, bytes)| detect::script_in(name, &text::decode(bytes?).ok()?.content))
    }

    /// Says so if the project has no test command now, but had one.
    pub(super) fn lost_test_command(&self, evidence: &Evidence) -> Vec<String> {
        let script = evidence
            .baselines
            .get(&self.baseline_key())
            .map_or_else(|| self.script_at_fork_point(), |baseline| baseline.script.clone());
        suite::weakenings(&Suite { script, ..Suite::default() }, &Suite::default())
    }
}

/// A run that only rewrote its own reports leaves the reviewed work as it was.
fn carry_reviews(evidence: &mut Evidence, from: &str, to: &str) {
    let carried = evidence
        .reviews
        .iter()
        .filter(|review| review.fingerprint == from && from != to)
        .map(|review| Review { fingerprint: to.to_owned(), ..review.clone() });
    carried.collect::<Vec<_>>().into_iter().for_each(|review| evidence.add_review(review));
}
