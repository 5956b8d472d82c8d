//! Tells the files that a test run wrote from those that somebody edited while it ran.
//!
//! The file system does not say who wrote a file. So a doubtful change is an edit, which makes the run stale, and if the
//! next run changes the same file too, the runs are taken to do it.

use std::collections::BTreeSet;

use super::classifier::Classifier;
use crate::base::Result;
use crate::project::file_kind::{self, FileKind};
use crate::project::snapshot::Change;
use crate::record::activity;
use crate::record::evidence::CheckoutEvidence;
use crate::workflow::workspace::{Content, Workspace};

/// Of each list, so many are remembered for the next run.
const MOST_REMEMBERED: usize = 10_000;

#[derive(Default)]
pub struct DuringRun {
    /// Files that somebody edited during the run, which make it stale.
    pub edits: Vec<String>,
    /// The by-products that the run wrote.
    pub outputs: Vec<String>,
    /// Source that the run wrote again as it was.
    pub regenerated: Vec<String>,
}

impl DuringRun {
    /// `is_for_other_suite` says of a changed file that the suite which ran at that time does not depend on it.
    pub fn between(
        workspace: &Workspace,
        before: &Content,
        after: &Content,
        is_for_other_suite: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let changes = after.snapshot.changes_since(&before.snapshot, after.with_markdown);
        let touched = after.snapshot.touched_since(&before.snapshot, after.with_markdown);
        let mut found = Self::default();
        if changes.is_empty() && touched.is_empty() {
            return Ok(found);
        }
        let evidence = workspace.evidence()?;
        let judge = WriterJudge {
            classifier: Classifier::new(workspace)?,
            history: &evidence.here,
            written_by_agents: activity::written_by_anyone(&workspace.store),
        };
        for (path, change) in changes {
            // One suite may generate a file that another tests, which then has to run again.
            let is_generated_input = is_for_other_suite(path) && workspace.is_tracked(path);
            found.add(path, if is_generated_input { Writer::Somebody } else { judge.of_change(path, change) });
        }
        for path in touched {
            found.add(path, judge.of_touch(path));
        }
        Ok(found)
    }

    fn add(&mut self, path: &str, writer: Writer) {
        match writer {
            Writer::Somebody => self.edits.push(path.to_owned()),
            Writer::RunAsOutput => self.outputs.push(path.to_owned()),
            Writer::RunAsGenerator => self.regenerated.push(path.to_owned()),
            Writer::PackageManager => {}
        }
    }

    /// Whether the work is still as it was reviewed and built before the run.
    pub fn left_work_alone(&self) -> bool {
        self.edits.is_empty()
    }

    /// Keeps what the next run and the classifier need to know. `after` is the content that this run left.
    pub fn remember(&self, history: &mut CheckoutEvidence, after: &Content) {
        let is_there = |path: &String| after.snapshot.get(path).is_some();
        history.run_outputs.extend(self.outputs.iter().take(MOST_REMEMBERED).cloned());
        history.run_outputs.retain(is_there);
        history.regenerated.extend(self.regenerated.iter().take(MOST_REMEMBERED).cloned());
        history.regenerated.retain(is_there);
        history.edited_during_last_run = self.edits.iter().take(MOST_REMEMBERED).cloned().collect();
    }
}

enum Writer {
    Somebody,
    RunAsOutput,
    RunAsGenerator,
    /// cargo and uv bring the lockfile up to date before they start the tests.
    PackageManager,
}

struct WriterJudge<'a> {
    classifier: Classifier<'a>,
    history: &'a CheckoutEvidence,
    written_by_agents: BTreeSet<String>,
}

impl WriterJudge<'_> {
    fn of_change(&self, path: &str, change: Change) -> Writer {
        if self.classifier.is_output_by_name(path) {
            return Writer::RunAsOutput;
        }
        if self.written_by_agents.contains(path) {
            return Writer::Somebody;
        }
        if change.adds_data(path) || self.is_written_by_every_run(path) {
            Writer::RunAsOutput
        } else if FileKind::of(path) == FileKind::Lockfile {
            Writer::PackageManager
        } else {
            Writer::Somebody
        }
    }

    /// The file was written and holds the same again. The tests may have seen something else in between.
    fn of_touch(&self, path: &str) -> Writer {
        let is_generated = self.history.regenerated.contains(path);
        let is_repeated = self.history.edited_during_last_run.contains(path);
        let is_built = file_kind::is_code(path) && self.is_written_by_every_run(path);
        if self.classifier.is_output_by_name(path) || self.history.run_outputs.contains(path) || is_built {
            Writer::RunAsOutput
        } else if is_generated || is_repeated {
            Writer::RunAsGenerator
        } else if FileKind::of(path) == FileKind::Lockfile {
            Writer::PackageManager
        } else {
            Writer::Somebody
        }
    }

    fn is_written_by_every_run(&self, path: &str) -> bool {
        let was_written_before =
            self.history.run_outputs.contains(path) || self.history.edited_during_last_run.contains(path);
        was_written_before && self.classifier.could_be_run_output(path)
    }
}
