//! `phasegate verify`, and what is known of each suite.
//!
//! [`verify`] has four steps, each in the file of its name: select, run, assess and record.

pub mod accept;
pub mod adoption;
mod assess;
mod baseline;
mod changed_tests;
mod check_run;
mod failing_versions;
mod flaky;
mod known_commands;
mod old_failures;
mod record;
pub mod run;
mod select;
pub mod start;
mod suite_run;
mod suites;
mod test_files;

pub use known_commands::suite_count;
pub use run::Progress;
pub use select::Scope;
pub use suites::{build_command, detected, statuses, why_tests_cannot_start};

use super::ignored_sources;
use super::workspace::Workspace;
use crate::base::Result;
use crate::gate::checks::Depth;
use crate::gate::verification::SuiteStatuses;
use crate::gate::{GateStatus, State};
use crate::record::evidence::Run;
use crate::record::test_changes::TestChanges;

/// The name of the lock that is held while `verify` runs.
pub const UNDER_WAY: &str = "verify";

/// What came of one `verify`, whether it passed or not.
pub struct VerifyReport {
    pub run: Run,
    /// By the evidence alone. `verify` reports on the tests even where their gate is off or waived.
    pub gate: GateStatus,
    /// A suite that just failed has its result here, even if an edit made it stale.
    pub statuses: SuiteStatuses,
    /// The indices in `statuses` of the suites that ran.
    pub ran: Vec<usize>,
    pub test_changes: TestChanges,
    /// Source that sessions wrote and git ignores.
    pub ignored_sources: Vec<String>,
}

impl VerifyReport {
    /// No suite failed, but that proves nothing, since the content changed meanwhile.
    pub fn is_stale_pass(&self) -> bool {
        !self.run.outcome.is_failure() && matches!(self.gate.state, State::Stale | State::Missing)
    }
}

/// Runs the suites and checks that need it. With `progress`, their output is shown as it comes.
pub fn verify(workspace: &Workspace, scope: Scope, depth: Depth, progress: Option<Progress>) -> Result<VerifyReport> {
    let _under_way = workspace.store.begin(UNDER_WAY)?;
    let selection = select::select(workspace, scope, depth)?;
    let runs = run::run(workspace, &selection, progress)?;
    let assessment = assess::assess(workspace, &selection, &runs)?;
    let run = record::record(workspace, &selection, &assessment)?;
    // The suites that had finished are recorded, so the next run need not repeat them.
    if let Some(error) = runs.cut_short_by {
        return Err(error);
    }
    let assess::Assessment { gate, statuses, test_changes, .. } = assessment;
    let ignored_sources = ignored_sources::of_work(workspace)?;
    Ok(VerifyReport { run, gate, statuses, ran: selection.chosen, test_changes, ignored_sources })
}
