//! The facts about a project that every topic may need, each gathered when it is first asked for.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::Path;

use super::active_feature;
use crate::base::yaml::Yaml;
use crate::base::{Error, Result, both, paths};
use crate::client::Client;
use crate::gate::plan::PlanFacts;
use crate::project::config::{Config, Gate};
use crate::project::feature::Feature;
use crate::project::ignore::IgnoreSettings;
use crate::project::layout::{self, Role};
use crate::project::snapshot::Snapshot;
use crate::project::spec::Spec;
use crate::project::{Project, TASK_FOLDER, git};
use crate::record::choices::{self, Choice};
use crate::record::evidence::{EVIDENCE, Evidence};
use crate::record::store::Store;
use crate::record::{activity, cache, log, plan_gate, state_file, tasks};

/// A project as it stands on its current branch. The costly facts are gathered when first asked for.
pub struct Workspace {
    pub client: Client,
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
    /// For a linked worktree, the main checkout and its choices.
    main: OnceCell<Option<(Project, Result<Choice>)>>,
    head: OnceCell<Option<String>>,
    uncommitted: OnceCell<Result<Uncommitted>>,
    changed: OnceCell<Option<Vec<String>>>,
}

/// The session in whose shell we run, if any.
pub fn agent_session() -> Option<String> {
    Client::default().session_of_this_shell()
}

/// What no commit holds.
#[derive(Default)]
pub struct Uncommitted {
    pub modified: BTreeSet<String>,
    pub new: BTreeSet<String>,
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

impl Workspace {
    pub fn open(project: Project) -> Result<Self> {
        Self::without_feature(project)?.with_feature()
    }

    fn with_feature(mut self) -> Result<Self> {
        let (feature, candidates) = active_feature::find(&self, &|| self.main_feature())?;
        let with_approved_plan = |feature: Feature| {
            let approved = self.choice.activation.approved_plan.as_ref();
            let own = approved.filter(|plan| plan.feature == feature.path && self.project.has(&plan.path));
            Feature { approved_plan: own.map(|plan| plan.path.clone()).or(feature.approved_plan.clone()), ..feature }
        };
        (self.feature, self.candidates) = (feature.map(with_approved_plan), candidates);
        Ok(self)
    }

    /// For choosing a feature, which must work when the present one can't be told.
    pub fn without_feature(project: Project) -> Result<Self> {
        let config = Config::load(&project)?;
        let choice = choices::current(&Store::of(&project), &project)?;
        let mut workspace = Self::of(project, config, choice);
        // The client makes such a worktree for the user's own session.
        if workspace.project.branch().is_some_and(|branch| branch.starts_with("worktree-"))
            && let Some((_, Ok(main))) = workspace.main()
        {
            let mut waivers = main.waivers.clone();
            waivers.append(&mut workspace.choice.waivers);
            workspace.choice.waivers = waivers;
        }
        Ok(workspace)
    }

    fn of(project: Project, config: Config, choice: Choice) -> Self {
        let (plan_facts, spec, content, fork_point, head, uncommitted, changed) = Default::default();
        let ((feature, candidates, main), store) = (Default::default(), Store::of(&project));
        Self {
            client: Client::default(),
            project,
            main,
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
        }
    }

    /// The same project, read again after something was recorded.
    pub fn reopened(&self) -> Result<Self> {
        Self::open(self.project.clone())
    }

    fn main(&self) -> Option<&(Project, Result<Choice>)> {
        let with_choice = |main: Project| {
            let choice = choices::current(&Store::of(&main), &main);
            (main, choice)
        };
        self.main.get_or_init(|| self.project.main().map(with_choice)).as_ref()
    }

    /// For a linked worktree, the feature of the main checkout.
    pub(super) fn main_feature(&self) -> Option<Feature> {
        let (project, choice) = self.main()?;
        Self::of(project.clone(), Config::load_like(project, &self.config).ok()?, choice.clone().ok()?)
            .with_feature()
            .ok()?
            .feature
    }

    /// Sets damaged state aside, and says what was damaged.
    pub fn heal(project: &Project) -> Vec<Error> {
        let store = Store::of(project);
        let faults = [
            store.read::<choices::Choices>(choices::CHOICES).err(),
            store.read::<Evidence>(EVIDENCE).err(),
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
        let load =
            |project: &Project| Some(Spec::load(project, self.feature.as_ref())).filter(|spec| spec.path.is_some());
        self.spec.get_or_init(|| load(&self.project).or_else(|| load(&self.project.main()?)).unwrap_or_default())
    }

    /// The feature's `state.yaml`.
    pub fn state(&self) -> Result<Yaml> {
        self.feature.as_ref().map_or(Ok(Yaml::Null), |feature| state_file::read(&self.project, feature))
    }

    /// Evidence is about content, so the worktrees of a repository pool theirs in the main checkout.
    pub fn evidence(&self) -> Result<Evidence> {
        let mut own: Evidence = self.store.read(EVIDENCE)?;
        self.project.main().inspect(|main| own.absorb(&Store::of(main).read(EVIDENCE).unwrap_or_default()));
        Ok(own)
    }

    pub fn update_evidence<R>(&self, change: impl FnOnce(&mut Evidence) -> R) -> Result<R> {
        let Some(pool) = self.project.main().map(|main| Store::of(&main)) else {
            return self.store.update(EVIDENCE, change);
        };
        let pooled = pool.read(EVIDENCE).unwrap_or_default();
        let (result, own) = self.store.update(EVIDENCE, |own: &mut Evidence| {
            own.absorb(&pooled);
            (change(own), own.clone())
        })?;
        // A sandbox may keep this process out of the main checkout.
        let _ = pool.update(EVIDENCE, |pooled: &mut Evidence| pooled.absorb(&own));
        Ok(result)
    }

    pub fn ledger(&self, feature: &Feature) -> Result<tasks::Ledger> {
        Ok(self.store.read::<tasks::Ledgers>(tasks::TASKS)?.remove(&feature.path).unwrap_or_default())
    }

    pub fn content(&self) -> Result<&Content> {
        self.content.get_or_init(|| self.content_now()).as_ref().map_err(Error::clone)
    }

    pub(super) fn content_now(&self) -> Result<Content> {
        self.content_beside(|| ())
    }

    /// Gathers the content while `other` is found out, for a caller that will need both.
    pub fn gather<T>(&self, other: impl FnOnce() -> T) {
        self.content.get_or_init(|| self.content_beside(|| drop(other())));
    }

    fn content_beside(&self, meanwhile: impl FnOnce()) -> Result<Content> {
        let (project, config, store, earlier) =
            (self.project.clone(), &self.config, &self.store, std::sync::OnceLock::new());
        let load = || earlier.get_or_init(|| cache::snapshot(store, cache::LATEST_SNAPSHOT).unwrap_or_default());
        let snapshot = both(meanwhile, move || Snapshot::take(&project, config, &load)).1?;
        let with_markdown = self.spec().delivers_documents();
        let keep = || {
            earlier
                .into_inner()
                .filter(|earlier| *earlier != snapshot)
                .inspect(|_| cache::keep_snapshot(store, cache::LATEST_SNAPSHOT, &snapshot))
        };
        let (earlier, fingerprint) = both(keep, || snapshot.fingerprint(with_markdown));
        let mut fingerprints = vec![fingerprint];
        fingerprints.extend(self.feature.is_none().then(|| snapshot.fingerprint(true)));
        Ok(Content { snapshot, earlier, with_markdown, fingerprints })
    }

    pub fn base_branch(&self) -> Option<String> {
        self.project.repo.as_ref()?.base_branch(self.config.base_branch.as_deref())
    }

    pub fn head(&self) -> Option<&str> {
        self.head.get_or_init(|| self.project.repo.as_ref()?.head()).as_deref()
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
            Ok(Uncommitted { modified: BTreeSet::from_iter(modified?), new: BTreeSet::from_iter(new?) })
        };
        let gather = || if self.project.repo.is_some() { gather() } else { Ok(Uncommitted::default()) };
        self.uncommitted.get_or_init(gather).as_ref().map_err(Error::clone)
    }

    /// The files that differ from the fork point, if there is one.
    pub fn changed_on_branch(&self) -> Option<&[String]> {
        self.changed.get_or_init(|| self.changed_since(self.fork_point()?).ok()).as_deref()
    }

    pub fn changed_since(&self, commit: &str) -> Result<Vec<String>> {
        /// As many names as fit a command line on every system.
        const MAX_NAMED: usize = 200;
        let root = &self.project.root;
        let Uncommitted { modified, new } = self.uncommitted()?;
        let committed = if self.head() == Some(commit) { Vec::new() } else { git::between(root, commit, "HEAD")? };
        // What was committed may have been taken back since.
        let twice: Vec<&str> =
            committed.iter().filter(|path| modified.contains(*path)).take(MAX_NAMED).map(String::as_str).collect();
        let mut files: BTreeSet<&str> = committed.iter().chain(modified).map(String::as_str).collect();
        for path in &twice {
            files.remove(path);
        }
        let mut files: Vec<String> = files.into_iter().map(str::to_owned).chain(new.iter().cloned()).collect();
        if !twice.is_empty() {
            files.extend(git::modified(root, Some(commit), &twice)?);
        }
        git::with_submodules(root, commit, files)
    }

    /// Whether the source `path` may be written with no plan. A folder ends in a slash.
    pub fn needs_no_plan(&self, path: &str) -> bool {
        let is_features_own = |own: &Feature| own.path != TASK_FOLDER && layout::is_under(path, &own.path);
        let is_deliverable =
            || self.config.source.matches(path) || (paths::is_markdown(path) && self.spec().delivers_documents());
        self.config.exempt.matches(path.trim_end_matches('/'))
            || self.feature.as_ref().is_some_and(is_features_own)
            || (layout::is_housekeeping(path) && !is_deliverable())
    }

    /// Whether the fingerprint covers `path`, if git does not ignore it.
    pub fn is_content(&self, path: &str) -> bool {
        match layout::role(&self.project.root, &self.config, path) {
            Role::Source | Role::Config => true,
            role => role == Role::Markdown && self.spec().delivers_documents(),
        }
    }

    pub fn log(&self, kind: log::LogKind, gate: Option<Gate>, text: &str) {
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
