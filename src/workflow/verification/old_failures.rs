//! Tells the failures that are older than this work from those that it caused.

use std::collections::HashMap;

use super::start::Start;
use crate::base::{Error, Result, escape};
use crate::project::file_kind;
use crate::record::evidence::{Age, Evidence, Failure, Outcome, SuiteResult};
use crate::record::test_changes::{BaseRun, PAST, Past};
use crate::verify::confine::Fallback;
use crate::verify::rerun::{self, Rerun, Undecided};
use crate::verify::suite::Suite;
use crate::verify::tree::Tree;
use crate::workflow::Workspace;

const KEPT_TRIALS: usize = 20;
/// With more, the work has most likely broken something that all tests need.
const MOST_COMPARED: usize = 1000;

pub struct Comparison<'a> {
    pub workspace: &'a Workspace,
    pub tree: &'a Tree<'a>,
    pub start: Option<&'a Start>,
    pub known: &'a Evidence,
}

impl Comparison<'_> {
    /// Gives each failure of `result` its age.
    pub fn classify_failures(&self, suite: &Suite, result: &mut SuiteResult) {
        self.carry_known(result);
        let is_new = |own: &Failure| own.age == Age::New;
        if result.outcome != Outcome::Fail || !result.failing.iter().any(is_new) || !self.workspace.config.compares {
            return;
        }
        match self.trial(suite, result) {
            Ok((trial, undecided)) => {
                result.not_compared = why_undecided(&undecided);
                let failed_so = |own: &&mut Failure| is_new(own) && trial.causes.get(&own.id) == Some(&Some(own.cause));
                result.failing.iter_mut().filter(failed_so).for_each(|own| own.age = Age::Old);
            }
            Err(error) => result.not_compared = Some(error.to_string()),
        }
        result.failing.sort_by_key(|own| own.age);
    }

    /// A known failure is forgotten once a run that would have shown it does not.
    fn carry_known(&self, result: &mut SuiteResult) {
        let Some(last) = self.known.results_of(&result.dir, result.place).next_back() else { return };
        let is_whole = result.outcome == Outcome::Pass
            || (!result.failing.is_empty() && !result.stopped_early && result.tests >= last.tests);
        result.known = last.known.clone();
        result.failing.iter_mut().filter(|own| last.known.contains(&own.id)).for_each(|own| own.age = Age::Known);
        if is_whole {
            result.known = result.failing_as(Age::Known).map(|own| own.id.clone()).collect();
        }
        result.failing.sort_by_key(|own| own.age);
    }

    fn trial(&self, suite: &Suite, result: &SuiteResult) -> Result<(BaseRun, Vec<Undecided>)> {
        let Workspace { store, config, .. } = self.workspace;
        let start = self.start.ok_or_else(|| Error::new("there is no commit to compare with"))?;
        let is_own = |own: &BaseRun| own.commit == start.commit && own.dir == suite.dir && own.command == suite.command;
        let blank = BaseRun {
            commit: start.commit.clone(),
            dir: suite.dir.clone(),
            command: suite.command.clone(),
            ..BaseRun::default()
        };
        let is_work = |path: &&String| !file_kind::is_named_as_output(path) && !self.known.run_outputs.contains(*path);
        let changed: Vec<&str> = start.changed.iter().filter(is_work).map(String::as_str).collect();
        let mut trial = store.read::<Past>(PAST)?.trials.into_iter().rfind(is_own).unwrap_or(blank);
        let open: Vec<&Failure> =
            result.failing_as(Age::New).filter(|own| !trial.causes.contains_key(&own.id)).collect();
        let mut undecided = Vec::new();
        if changed.is_empty() {
            trial.causes = result.failing.iter().map(|own| (own.id.clone(), Some(own.cause))).collect();
            trial.is_whole = !result.stopped_early;
        } else if open.is_empty() || trial.is_whole {
            return Ok((trial, undecided));
        } else if open.len() > MOST_COMPARED {
            return Err(Error::new(format!("more than {MOST_COMPARED} tests fail")));
        } else {
            let fallback = if config.requires_confinement { Fallback::DoNotRun } else { Fallback::RunUnconfined };
            let asked =
                Rerun { tree: self.tree, suite, commit: &start.commit, changed: &changed, failing: &open, fallback };
            let replayed = rerun::run(&asked, store, config.time_limit())?;
            let causes: HashMap<&str, u64> =
                replayed.failing.iter().map(|failure| (failure.id.as_str(), failure.cause)).collect();
            undecided = replayed.undecided;
            // What the copy is denied depends on the moment, so those tests are tried again next time.
            for failure in open.iter().filter(|failure| undecided.iter().all(|test| test.id != failure.id)) {
                trial.causes.insert(failure.id.clone(), causes.get(failure.id.as_str()).copied());
            }
        }
        store.update(PAST, |past: &mut Past| {
            past.trials.retain(|own| !is_own(own));
            past.trials.push(trial.clone());
            past.trials.drain(..past.trials.len().saturating_sub(KEPT_TRIALS));
        })?;
        Ok((trial, undecided))
    }
}

fn why_undecided(undecided: &[Undecided]) -> Option<String> {
    let (first, others) = undecided.split_first()?;
    let denied = escape::short(&first.denied, 200);
    let more =
        if others.is_empty() { String::new() } else { format!(", and {} more met with a refusal", others.len()) };
    Some(format!("{} fails in the copy too, but there it is not allowed to {denied}{more}", first.id))
}

/// Makes known failures of all that `result` names.
pub fn accept(result: &mut SuiteResult) {
    result.failing.iter_mut().for_each(|own| own.age = Age::Known);
    result.known.extend(result.failing.iter().map(|own| own.id.clone()));
    result.stopped_early = false;
}
