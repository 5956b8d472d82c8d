//! The facts about a project that every topic may need, each gathered when it is first asked for.

use std::cell::OnceCell;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::active_plan;
use crate::base::yaml::Yaml;
use crate::base::{Error, Result, both};
use crate::gate::plan::PlanFacts;
use crate::project::config::{Config, Gate};
use crate::project::feature::{self, Feature, Unresolved};
use crate::project::ignore::IgnoreSettings;
use crate::project::layout::{self, Role};
use crate::project::snapshot::Snapshot;
use crate::project::spec::Spec;
use crate::project::{Project, git, other_plans};
use crate::record::choices::{self, Choice};
use crate::record::store::Store;
use crate::record::{activity, cache, evidence, log, plan_gate, state_file, tasks};

/// A project as it stands on its current branch. The costly facts are gathered when first asked for.
pub struct Workspace {
    pub project: Project,
    pub config: Config,
    pub store: Store,
    pub choice: Choice,
    pub feature: Option<Feature>,
    /// The plans that could be the active one, when that is ambiguous.
    pub candidates: Vec<String>,
    pub(super) plan_facts: OnceCell<Result<Option<PlanFacts>>>,
    spec: OnceCell<Spec>,
    content: OnceCell<Result<Content>>,
    fork_point: OnceCell<Option<String>>,
    head: OnceCell<Option<String>>,
    uncommitted: OnceCell<Result<Uncommitted>>,
    changed: OnceCell<Option<Vec<String>>>,
}

/// The session in whose shell we run, if any.
pub fn agent_session() -> Option<String> {
    std::env::var("CLAUDE_CODE_SESSION_ID").ok().filter(|id| !id.is_empty())
}

/// What no commit holds.
#[derive(Default)]
pub struct Uncommitted {
    pub modified: Vec<String>,
    pub new: Vec<String>,
}

pub struct Content {
    pub snapshot: Snapshot,
    /// The snapshot that was taken before this one, if it differs.
    pub(super) earlier: Option<Snapshot>,
    pub with_markdown: bool,
    /// The fingerprint; with no feature to say whether Markdown counts, the other way of taking it too.
    pub fingerprints: Vec<String>,
}

impl Content {
    /// Whether `path` is known to be new since the snapshot before.
    pub fn has_gained(&self, path: &str) -> bool {
        self.earlier.as_ref().is_some_and(|earlier| !earlier.is_empty() && earlier.get(path).is_none())
    }

    pub fn fingerprint(&self) -> &str {
        self.fingerprints.first().map_or("", String::as_str)
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Discovery {
    unfinished: Vec<String>,
    active: Option<String>,
}

impl Workspace {
    pub fn open(project: Project) -> Result<Self> {
        let mut workspace = Self::without_feature(project)?;
        let Self { project, config, choice, .. } = &workspace;
        match feature::active(project, config, &choice.activation) {
            Ok(None) if project.has_config => workspace.discover()?,
            Ok(feature) => workspace.feature = feature,
            Err(Unresolved::Ambiguous(candidates)) => workspace.candidates = candidates,
            Err(Unresolved::Fault(error)) => return Err(error),
        }
        Ok(workspace)
    }

    /// For choosing a feature, which must work when the present one can't be told.
    pub fn without_feature(project: Project) -> Result<Self> {
        let (config, store) = (Config::load(&project)?, Store::of(&project));
        let choice = choices::current(&store, &project)?;
        let (plan_facts, spec, content, fork_point, head, uncommitted, changed) = Default::default();
        let (feature, candidates) = Default::default();
        Ok(Self {
            project,
            config,
            store,
            choice,
            feature,
            candidates,
            plan_facts,
            spec,
            content,
            fork_point,
            head,
            uncommitted,
            changed,
        })
    }

    /// The same project, read again after something was recorded.
    pub fn reopened(&self) -> Result<Self> {
        Self::open(self.project.clone())
    }

    fn discover(&mut self) -> Result<()> {
        let (project, config) = (&self.project, &self.config);
        if !other_plans::may_exist(project) {
            return Ok(());
        }
        let found = cache::get(&self.store, "discovery", project.branch_or_head(), |earlier: Option<Discovery>| {
            let (unfinished, inputs) = other_plans::unfinished(project, config);
            // Ticking the last task must not shut the plan gate on the fixes that tests and review still call for.
            let just_finished = || {
                earlier?.active.filter(|path| {
                    project.root.join(path).exists() && !Feature::at(path, "").is_retired(project, config)
                })
            };
            let active = if unfinished.is_empty() {
                just_finished()
            } else {
                unfinished.first().filter(|_| unfinished.len() == 1).cloned()
            };
            Ok((Discovery { unfinished, active }, inputs))
        })?;
        self.feature = found.active.map(|path| Feature::at(&path, "being the one unfinished plan"));
        self.candidates = if self.feature.is_none() { found.unfinished } else { Vec::new() };
        Ok(())
    }

    /// Sets damaged state aside, and says what was damaged.
    pub fn heal(project: &Project) -> Vec<Error> {
        let store = Store::of(project);
        let faults = [
            store.read::<choices::Choices>(choices::CHOICES).err(),
            store.read::<evidence::Evidence>(evidence::EVIDENCE).err(),
            store.read::<activity::Written>(activity::WRITTEN).err(),
            store.read::<tasks::Ledgers>(tasks::TASKS).err(),
            store.read::<plan_gate::PlanChecks>(plan_gate::PLAN_CHECKS).err(),
        ];
        faults.into_iter().flatten().collect()
    }

    pub fn is_idle(&self) -> bool {
        self.feature.is_none() && self.candidates.is_empty() && !self.project.has_config
    }

    pub fn require_feature(&self) -> Result<&Feature> {
        self.feature
            .as_ref()
            .ok_or_else(|| Error::new("no feature is active; choose one with `phasegate activate FEATURE`"))
    }

    pub fn spec(&self) -> &Spec {
        self.spec.get_or_init(|| Spec::load(&self.project, self.feature.as_ref()))
    }

    pub fn plan_facts(&self) -> Result<Option<&PlanFacts>> {
        let gather = || self.feature.as_ref().map(|feature| active_plan::facts(self, feature)).transpose();
        self.plan_facts.get_or_init(gather).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    /// For what only shows the plan, and leaves a fault in it to the gates.
    pub fn readable_plan(&self) -> Option<&PlanFacts> {
        self.plan_facts().ok().flatten()
    }

    /// The feature's `state.yaml`.
    pub fn state(&self) -> Result<Yaml> {
        self.feature.as_ref().map_or(Ok(Yaml::Null), |feature| state_file::read(&self.project, feature))
    }

    pub fn evidence(&self) -> Result<evidence::Evidence> {
        self.store.read(evidence::EVIDENCE)
    }

    pub fn ledger(&self, feature: &Feature) -> Result<tasks::Ledger> {
        Ok(self.store.read::<tasks::Ledgers>(tasks::TASKS)?.remove(&feature.path).unwrap_or_default())
    }

    pub fn content(&self) -> Result<&Content> {
        self.content.get_or_init(|| self.content_now()).as_ref().map_err(Error::clone)
    }

    pub(super) fn content_now(&self) -> Result<Content> {
        let earlier = cache::snapshot(&self.store, cache::LATEST_SNAPSHOT).unwrap_or_default();
        let snapshot = Snapshot::take(&self.project, &self.config, &earlier)?;
        let earlier = (snapshot != earlier).then_some(earlier);
        if earlier.is_some() {
            cache::keep_snapshot(&self.store, cache::LATEST_SNAPSHOT, &snapshot);
        }
        let with_markdown = self.spec().delivers_documents();
        let mut fingerprints = vec![snapshot.fingerprint(with_markdown)];
        fingerprints.extend(self.feature.is_none().then(|| snapshot.fingerprint(true)));
        Ok(Content { snapshot, earlier, with_markdown, fingerprints })
    }

    pub fn base_branch(&self) -> Option<String> {
        self.project.repo.as_ref()?.base_branch(self.config.base_branch.as_deref())
    }

    pub fn head(&self) -> Option<&str> {
        self.head.get_or_init(|| self.project.repo.as_ref()?.commit("HEAD")).as_deref()
    }

    /// The commit at which this work left what is shipped already, if that is known.
    pub fn shipped_point(&self) -> Option<&str> {
        self.fork_point.get_or_init(|| self.project.repo.as_ref()?.fork_point(&self.base_branch()?)).as_deref()
    }

    /// The commit that this work started from.
    pub fn fork_point(&self) -> Option<&str> {
        self.shipped_point().or_else(|| self.head())
    }

    pub fn uncommitted(&self) -> Result<&Uncommitted> {
        let (root, head) = (&self.project.root, self.head());
        let gather = || {
            let modified = || head.map_or_else(|| git::tracked(root), |head| git::modified(root, Some(head), &[]));
            let (modified, new) = both(modified, || git::untracked(root));
            Ok(Uncommitted { modified: modified?, new: new? })
        };
        let gather = || if self.project.repo.is_some() { gather() } else { Ok(Uncommitted::default()) };
        self.uncommitted.get_or_init(gather).as_ref().map_err(Error::clone)
    }

    /// The files that differ from the fork point, if there is one.
    pub fn changed_on_branch(&self) -> Option<&[String]> {
        self.changed.get_or_init(|| self.changed_since(self.fork_point()?).ok()).as_deref()
    }

    pub fn changed_since(&self, commit: &str) -> Result<Vec<String>> {
        let (root, Uncommitted { modified, new }) = (&self.project.root, self.uncommitted()?);
        let mut files = git::between(root, commit, "HEAD")?;
        // What was committed may have been taken back since.
        let twice: Vec<&str> =
            modified.iter().filter(|path| files.contains(path)).take(200).map(String::as_str).collect();
        files.extend(modified.iter().chain(new).cloned());
        if !twice.is_empty() {
            files.retain(|path| !twice.contains(&path.as_str()) || new.contains(path));
            files.extend(git::modified(root, Some(commit), &twice)?);
        }
        git::with_submodules(root, commit, files)
    }

    /// Whether the fingerprint covers `path`, if git does not ignore it.
    pub fn is_content(&self, path: &str) -> bool {
        match layout::role(&self.project.root, &self.config, path) {
            Role::Source | Role::Config => true,
            role => role == Role::Markdown && self.spec().delivers_documents(),
        }
    }

    pub fn log(&self, kind: log::Kind, gate: Option<Gate>, text: &str) {
        log::note(&self.store, log::Entry::new(kind, gate, text));
    }
}

/// Whether git ignores the resolved `path`. Git is asked for its settings only when one of their files has changed.
pub fn is_ignored(project: &Project, path: &Path, may_be_folder: bool) -> bool {
    let ask = |repo| cache::get(&Store::of(project), "ignore-settings", "", |_| Ok(IgnoreSettings::of(repo))).ok();
    project.ignores(
        path,
        may_be_folder,
        &project
            .repo
            .as_ref()
            .filter(|repo| repo.may_set(&["excludesfile", "ignorecase"]))
            .and_then(ask)
            .unwrap_or_default(),
    )
}
