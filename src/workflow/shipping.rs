//! Gathers what `gate::shipping::may_ship` needs, for the hook and for the commands alike.

use super::shipment::{self, EarlierSteps};
use super::workspace::Workspace;
use super::{gate_status, secrets};
use crate::base::Result;
use crate::gate::GateStatus;
use crate::gate::secrets::Findings;
use crate::gate::shipping::{self, ShipVerdict, Shipment, WhenUnconfirmed};
use crate::project::config::Gate;
use crate::project::repo::Repo;

/// Which commits a command judges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Commits {
    /// What `gh pr create` would ship right now.
    AsTheyAre,
    /// The work tree, as it will ship once everything is committed.
    WithAllCommitted,
}

/// The `tests` and `review` gates. `target` is the branch that is shipped to, if that is known.
pub fn gates(workspace: &Workspace, target: Option<&str>) -> Result<[GateStatus; 2]> {
    Ok([gate_status::of(workspace, Gate::Tests)?, gate_status::for_target(workspace, Gate::Review, target)?])
}

/// Whether this branch's work may ship, for `gate ship`, `status`, `evidence` and `finalize`.
pub fn may_work_ship(workspace: &Workspace, commits: Commits, gates: [GateStatus; 2]) -> Result<ShipVerdict> {
    let repo = workspace.project.repo.as_ref();
    let mut shipment = Shipment::default();
    if commits == Commits::AsTheyAre {
        shipment.when_unconfirmed = WhenUnconfirmed::Ask;
        let session = workspace.client.session_of_this_shell();
        let no_steps = EarlierSteps { session: session.as_deref(), repo, ..EarlierSteps::default() };
        shipment::add_content(workspace, &mut shipment, workspace.fork_point(), &no_steps)?;
    }
    let by_gates = shipping::may_ship(&shipment, gates, &Findings::default());
    // The search reads every changed file, and can add nothing to a denial.
    if by_gates.is_denied_by_gate() {
        return Ok(by_gates);
    }
    let findings = repo.map(|repo| secrets_in_work(workspace, repo)).transpose()?.unwrap_or_default();
    Ok(shipping::may_ship(&shipment, by_gates.gates, &findings))
}

/// What the secrets guard finds in everything since the base branch.
pub fn secrets_in_work(workspace: &Workspace, repo: &Repo) -> Result<Findings> {
    if !workspace.config.guard_secrets {
        return Ok(Findings::default());
    }
    secrets::in_shipment(workspace, &|file| may_hold_secrets(workspace, repo, file))
}

/// `file` is named from the top of `repo`.
pub fn may_hold_secrets(workspace: &Workspace, repo: &Repo, file: &str) -> bool {
    workspace.config.secrets_allowed_in.matches(&workspace.project.relative(&repo.top.join(file)))
}

pub fn differs_from_base(workspace: &Workspace) -> bool {
    workspace.changed_on_branch().is_none_or(|files| !files.is_empty())
}
