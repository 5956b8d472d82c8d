//! Step 4 of `verify`: write the assessment to the evidence, in one update.

use super::assess::Assessment;
use super::select::Selection;
use super::{baseline, failing_versions};
use crate::base::{Result, clock};
use crate::gate::checks::Depth;
use crate::project::config::Gate;
use crate::record::cache;
use crate::record::evidence::{Build, Evidence, Review, Run};
use crate::record::log::LogKind;
use crate::workflow::workspace::Workspace;

const SHOWN_DIFFS: usize = 30;
const NAMED_EDITS: usize = 20;

/// Returns the run with its number.
pub fn record(workspace: &Workspace, selection: &Selection, assessment: &Assessment) -> Result<Run> {
    let Assessment { content, during_run, .. } = assessment;
    let run = Run {
        at: clock::now(),
        session: workspace.client.session_of_this_shell(),
        fingerprint: content.fingerprint().to_owned(),
        outcome: assessment.outcome,
        is_quick: selection.depth == Depth::Quick,
        edited_during_run: during_run.edits.iter().take(NAMED_EDITS).cloned().collect(),
        ..Run::default()
    };
    let mut test_changes = assessment.test_changes.clone();
    test_changes.keep_diffs_of_first(SHOWN_DIFFS);

    failing_versions::keep(workspace, selection, &assessment.just_run)?;
    cache::keep_snapshot(&workspace.store, cache::TESTED_SNAPSHOT, &content.snapshot);
    let run = workspace.update_evidence(|evidence| {
        for result in &assessment.to_record {
            evidence.add_result(result.clone());
        }
        for result in &assessment.checks_to_record {
            evidence.add_check_result(result.clone());
        }
        evidence.add_test_changes(test_changes);
        if !assessment.just_run.is_empty() {
            evidence.here.baselines.insert(baseline::key(workspace), assessment.baseline.clone());
        }
        during_run.remember(&mut evidence.here, content);
        if during_run.left_work_alone() {
            carry_over(evidence, selection.content.fingerprint(), content.fingerprint());
        }
        evidence.here.add_run(run)
    })?;
    workspace.log(LogKind::Run, Some(Gate::Tests), &format!("{}: {}", run.outcome.name(), assessment.gate.reason));
    Ok(run)
}

/// A run that only wrote its own reports changes the fingerprint. The reviews and the build still count.
fn carry_over(evidence: &mut Evidence, from: &str, to: &str) {
    if from == to {
        return;
    }
    let reviews: Vec<Review> =
        evidence.reviews().into_iter().filter(|review| review.fingerprint == from).cloned().collect();
    for review in reviews {
        evidence.add_review(Review { fingerprint: to.to_owned(), ..review });
    }
    if let Some(build) = evidence.build_for(&[from.to_owned()]).cloned() {
        evidence.add_build(Build { fingerprint: to.to_owned(), ..build });
    }
}
