//! Judges each earlier test against the one that it became.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use super::limits::{ExceededLimit, TimeLimit};
use super::outline::Test;
use super::removal::Removals;
use super::verdict::{self, SeenFailing};
use super::versions::{FileVersion, FileVersions};
use super::{pairing, report, support};
use crate::project::file_kind;
use crate::record::test_changes::{FailingVersion, TestChange, TestChangeKind, TestChanges};

pub struct Comparison<'a> {
    files: &'a [FileVersions<'a>],
    old: Vec<&'a Test<'a>>,
    new: Vec<&'a Test<'a>>,
    /// For each of `old`, its index in `new`.
    pairs: Vec<Option<usize>>,
    /// The indexes in `new` of the tests that are as they were.
    unchanged: HashSet<usize>,
    /// Most comparisons never need it.
    removals: OnceCell<Removals<'a>>,
}

#[derive(Default)]
struct Findings<'a> {
    changes: Vec<TestChange>,
    /// The files that could not be judged to their end.
    unfinished: BTreeMap<&'a str, ExceededLimit>,
}

impl<'a> Comparison<'a> {
    pub fn of(files: &'a [FileVersions<'a>], limit: TimeLimit) -> Self {
        let mut old = Vec::new();
        let mut new = Vec::new();
        for file in files.iter().filter(|file| file.is_readable()) {
            old.extend(file.old.tests());
            new.extend(file.new.tests());
        }
        let pairs = pairing::pair(&old, &new, limit);
        let mut unchanged = HashSet::new();
        for (test, paired) in old.iter().zip(&pairs) {
            if let Some(at) = *paired
                && new[at].tokens == test.tokens
                && new[at].assertions == test.assertions
            {
                unchanged.insert(at);
            }
        }
        Self { files, old, new, pairs, unchanged, removals: OnceCell::new() }
    }

    pub fn changes(&self, red: &'a [FailingVersion], limit: TimeLimit) -> TestChanges {
        let mut findings = Findings::default();
        self.judge_base_tests(limit, &mut findings);
        for failed in red {
            if self.files.iter().any(|file| file.path == failed.path && file.is_readable()) {
                self.judge_red_tests(failed, limit, &mut findings);
            }
        }
        findings.changes.extend(self.files.iter().filter(|file| file.is_readable()).filter_map(report::new_focus));
        self.judge_support(limit, &mut findings);
        let Findings { changes, unfinished } = findings;
        let not_checked =
            self.files.iter().filter_map(|file| report::not_checked(file, unfinished.get(file.path).copied()));
        TestChanges { changes: gravest_first(changes), not_checked: not_checked.collect(), ..TestChanges::default() }
    }

    fn judge_base_tests(&self, limit: TimeLimit, findings: &mut Findings<'a>) {
        let paired: Vec<(&Test, Option<usize>)> = self.old.iter().copied().zip(self.pairs.iter().copied()).collect();
        for tests_of_file in paired.chunk_by(|(first, _), (second, _)| first.file == second.file) {
            let budget = limit.budget(Duration::ZERO);
            for (test, new_index) in tests_of_file {
                if let Err(exceeded) = budget.check_time() {
                    findings.unfinished.insert(test.file, exceeded);
                    break;
                }
                findings.changes.extend(self.judge(test, *new_index, SeenFailing::Never));
            }
        }
    }

    /// Judges the tests that failed against the version in which they did.
    fn judge_red_tests(&self, failed: &'a FailingVersion, limit: TimeLimit, findings: &mut Findings<'a>) {
        let version = FileVersion::of(&failed.path, &failed.text, limit);
        if let Some(exceeded) = version.exceeded() {
            findings.unfinished.insert(&failed.path, exceeded);
            return;
        }
        // The tests of other files are paired too, so that none is taken for one that moved.
        let in_other_files = self.old.iter().copied().filter(|test| test.file != failed.path);
        let earlier: Vec<&Test> = version.tests().iter().chain(in_other_files).collect();
        for (test, new_index) in version.tests().iter().zip(pairing::pair(&earlier, &self.new, limit)) {
            let is_as_in_base =
                new_index.is_some_and(|at| self.unchanged.contains(&at) && self.new[at].disabled_by.is_none());
            if is_as_in_base {
                continue;
            }
            if let Some(id) = failed.failing.iter().find(|id| test.matches_id(id)) {
                let seen = if id.ends_with(test.name) { SeenFailing::AsAWhole } else { SeenFailing::InOneRow };
                findings.changes.extend(self.judge(test, new_index, seen));
            }
        }
    }

    fn judge_support(&self, limit: TimeLimit, findings: &mut Findings<'a>) {
        for file in self.files {
            if !limit.left().is_zero() {
                findings.changes.extend(support::change(file));
            } else if file_kind::is_for_tests(file.path) || file_kind::is_code(file.path) {
                findings.unfinished.insert(file.path, ExceededLimit::TotalTime);
            }
        }
    }

    /// `None` if the change needs no review.
    fn judge(&self, old: &Test, new_index: Option<usize>, seen: SeenFailing) -> Option<TestChange> {
        let was_failing = seen != SeenFailing::Never;
        let new = new_index.map(|at| self.new[at]);
        let kind = match new {
            Some(new) => verdict::of_pair(old, new, seen)?,
            None => self.removals().judge(old, was_failing)?,
        };
        let was_split = matches!(kind, TestChangeKind::LostAssertion | TestChangeKind::FewerAssertions)
            && seen != SeenFailing::InOneRow
            && self.removals().has_moved_out(old);
        if was_split { None } else { Some(report::change(kind, old, new, was_failing)) }
    }

    fn removals(&self) -> &Removals<'a> {
        self.removals.get_or_init(|| {
            let changed = (0..self.new.len()).filter(|at| !self.unchanged.contains(at)).map(|at| self.new[at]);
            Removals::of(self.files, &self.new, changed.collect())
        })
    }
}

/// Of several changes to one test, only the gravest stays.
fn gravest_first(mut changes: Vec<TestChange>) -> Vec<TestChange> {
    changes
        .sort_by_key(|change| (!change.kind.asks_user(), !change.was_failing, change.kind == TestChangeKind::Support));
    let mut seen = HashSet::new();
    changes.retain(|change| seen.insert((change.file.clone(), change.test.clone(), change.line)));
    changes
}
