//! Opening a [`Workspace`]: its configuration, the user's choices and the active feature.

use super::active_feature;
use super::workspace::Workspace;
use crate::base::{Error, Result};
use crate::project::Project;
use crate::project::config::Config;
use crate::project::feature::Feature;
use crate::record::branch_state::{self, BranchState};
use crate::record::evidence::{CheckoutEvidence, EVIDENCE};
use crate::record::store::Store;
use crate::record::{activity, plan_gate, tasks};

impl Workspace {
    pub fn open(project: Project) -> Result<Self> {
        Self::without_feature(project)?.with_feature()
    }

    /// For choosing a feature, which must work when the present one can't be told.
    pub fn without_feature(project: Project) -> Result<Self> {
        let config = Config::load(&project)?;
        let branch_state = branch_state::current(&Store::of(&project), &project)?;
        let mut workspace = Self::new(project, config, branch_state);
        // The client makes such a worktree for the user's own session, so the user's waivers follow into it.
        if workspace.project.branch().is_some_and(|branch| workspace.client.is_worktree_branch(branch))
            && let Some((_, main_branch_state)) = workspace.main_checkout()
        {
            let mut waivers = main_branch_state.waivers.clone();
            waivers.append(&mut workspace.branch_state.waivers);
            workspace.branch_state.waivers = waivers;
        }
        Ok(workspace)
    }

    /// The same project, read again after something was recorded.
    pub fn reopened(&self) -> Result<Self> {
        Self::open(self.project.clone())
    }

    /// Sets damaged state aside, and says what was damaged.
    pub fn heal(project: &Project) -> Vec<Error> {
        let store = Store::of(project);
        let faults = [
            store.read::<branch_state::BranchStates>(branch_state::BRANCH_STATES).err(),
            store.read::<CheckoutEvidence>(EVIDENCE).err(),
            store.read::<activity::WrittenFiles>(activity::WRITTEN).err(),
            store.read::<tasks::Ledgers>(tasks::TASKS).err(),
            store.read::<plan_gate::PlanChecks>(plan_gate::PLAN_CHECKS).err(),
        ];
        faults.into_iter().flatten().collect()
    }

    fn with_feature(mut self) -> Result<Self> {
        let (mut feature, candidates) = active_feature::find(&self, &|| self.feature_of_main_checkout())?;
        if let Some(feature) = &mut feature
            && let Some(approved) = &self.branch_state.activation.approved_plan
            && approved.feature == feature.path
            && self.project.has(&approved.path)
        {
            feature.approved_plan = Some(approved.path.clone());
        }
        crate::debug_log!(
            "project {}, feature {:?}",
            self.project.root.display(),
            feature.as_ref().map(|found| &found.id)
        );
        self.feature = feature;
        self.candidates = candidates;
        Ok(self)
    }

    fn main_checkout(&self) -> Option<&(Project, BranchState)> {
        let open = || {
            let main = self.project.main()?;
            let branch_state = branch_state::current(&Store::of(&main), &main).ok()?;
            Some((main, branch_state))
        };
        self.main_checkout.get_or_init(open).as_ref()
    }

    fn feature_of_main_checkout(&self) -> Option<Feature> {
        let (main, branch_state) = self.main_checkout()?.clone();
        let config = Config::load_or_reuse(&main, &self.config).ok()?;
        Self::new(main, config, branch_state).with_feature().ok()?.feature
    }
}
