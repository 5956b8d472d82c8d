//! The facts about a project that every topic may need, each gathered when it is first asked for.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::rc::Rc;
use std::sync::OnceLock;

use crate::base::yaml::Yaml;
use crate::base::{Error, Result, in_parallel, paths};
use crate::client::Client;
use crate::gate::plan::PlanFacts;
use crate::project::config::{Config, Gate};
use crate::project::feature::Feature;
use crate::project::ignore::IgnoreSettings;
use crate::project::layout;
use crate::project::snapshot::Snapshot;
use crate::project::spec::Spec;
use crate::project::{Project, TASK_FOLDER, git};
use crate::record::branch_state::BranchState;
use crate::record::evidence::Evidence;
use crate::record::store::Store;
use crate::record::{cache, log, state_file, tasks};

/// So many paths fit on git's command line on every system.
const MOST_NAMED_PATHS: usize = 200;

/// A project as it stands on its current branch. `open.rs` makes one.
pub struct Workspace {
    pub client: Client,
    pub project: Project,
    pub config: Config,
    pub store: Store,
    pub branch_state: BranchState,
    pub feature: Option<Feature>,
    /// The plans that could be the active one, when that is ambiguous.
    pub candidates: Vec<String>,
    pub(super) plan_facts: OnceCell<Result<Option<PlanFacts>>>,
    /// For a linked worktree, the main checkout and what was chosen there.
    pub(super) main_checkout: OnceCell<Option<(Project, BranchState)>>,
    spec: OnceCell<Spec>,
    content: OnceCell<Result<Content>>,
    evidence: RefCell<Option<Rc<Evidence>>>,
    fork_point: OnceCell<Option<String>>,
    head: OnceCell<Option<String>>,
    uncommitted: OnceCell<Result<Uncommitted>>,
    changed_on_branch: OnceCell<Option<Vec<String>>>,
    tracked: OnceCell<HashSet<String>>,
}

/// What no commit holds.
#[derive(Default)]
pub struct Uncommitted {
    pub modified: BTreeSet<String>,
    pub new: BTreeSet<String>,
}

impl Uncommitted {
    pub fn paths(&self) -> impl Iterator<Item = &String> {
        self.modified.iter().chain(&self.new)
    }
}

/// The source files at one moment.
pub struct Content {
    pub snapshot: Snapshot,
    /// The snapshot that was taken before this one, if it differs.
    pub(super) earlier: Option<Snapshot>,
    /// Whether Markdown counts as source.
    pub with_markdown: bool,
    /// The fingerprint comes first. Only a feature's spec says whether Markdown counts, so with no feature there is a
    /// second one, over Markdown too, and evidence for either counts.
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
    pub(super) fn new(project: Project, config: Config, branch_state: BranchState) -> Self {
        Self {
            client: Client::default(),
            store: Store::of(&project),
            project,
            config,
            branch_state,
            feature: None,
            candidates: Vec::new(),
            plan_facts: OnceCell::new(),
            main_checkout: OnceCell::new(),
            spec: OnceCell::new(),
            content: OnceCell::new(),
            evidence: RefCell::new(None),
            fork_point: OnceCell::new(),
            head: OnceCell::new(),
            uncommitted: OnceCell::new(),
            changed_on_branch: OnceCell::new(),
            tracked: OnceCell::new(),
        }
    }

    /// In such a project the plan gates are off, and no turn is held.
    pub fn has_no_feature_or_config(&self) -> bool {
        self.feature.is_none() && self.candidates.is_empty() && !self.project.has_config
    }

    pub fn require_feature(&self) -> Result<&Feature> {
        self.feature
            .as_ref()
            .ok_or_else(|| Error::new("no feature is active; choose one with `phasegate activate FEATURE`"))
    }

    /// A worktree that lacks the spec uses its main checkout's.
    pub fn spec(&self) -> &Spec {
        let load =
            |project: &Project| Some(Spec::load(project, self.feature.as_ref())).filter(|spec| spec.path.is_some());
        self.spec.get_or_init(|| load(&self.project).or_else(|| load(&self.project.main()?)).unwrap_or_default())
    }

    /// The feature's `state.yaml`.
    pub fn state(&self) -> Result<Yaml> {
        self.feature.as_ref().map_or(Ok(Yaml::Null), |feature| state_file::read(&self.project, feature))
    }

    pub fn evidence(&self) -> Result<Rc<Evidence>> {
        if let Some(evidence) = self.evidence.borrow().clone() {
            return Ok(evidence);
        }
        let evidence = Rc::new(Evidence::read(&self.project)?);
        self.evidence.replace(Some(Rc::clone(&evidence)));
        Ok(evidence)
    }

    pub fn update_evidence<R>(&self, change: impl FnOnce(&mut Evidence) -> R) -> Result<R> {
        let result = Evidence::update(&self.project, change);
        self.evidence.replace(None);
        result
    }

    pub fn ledger(&self, feature: &Feature) -> Result<tasks::Ledger> {
        Ok(self.store.read::<tasks::Ledgers>(tasks::TASKS)?.remove(&feature.path).unwrap_or_default())
    }

    /// The content as it was when it was first asked for.
    pub fn content(&self) -> Result<&Content> {
        self.content.get_or_init(|| self.content_now()).as_ref().map_err(Error::clone)
    }

    pub(super) fn content_now(&self) -> Result<Content> {
        self.read_content(|| ())
    }

    /// Reads the content on another thread while `other` runs, for a caller that will need both.
    pub fn load_content_during<T>(&self, other: impl FnOnce() -> T) {
        self.content.get_or_init(|| self.read_content(|| drop(other())));
    }

    fn read_content(&self, meanwhile: impl FnOnce()) -> Result<Content> {
        let Self { config, store, .. } = self;
        let project = self.project.clone();
        let cached = OnceLock::new();
        let load_cached = || cached.get_or_init(|| cache::snapshot(store, cache::LATEST_SNAPSHOT).unwrap_or_default());
        let ((), snapshot) = in_parallel(meanwhile, move || Snapshot::take(&project, config, &load_cached));
        let snapshot = snapshot?;

        let with_markdown = self.spec().delivers_documents();
        let earlier = cached.into_inner().filter(|cached| *cached != snapshot);
        let update_cache = || {
            if earlier.is_some() {
                cache::keep_snapshot(store, cache::LATEST_SNAPSHOT, &snapshot);
            }
        };
        let ((), fingerprint) = in_parallel(update_cache, || snapshot.fingerprint(with_markdown));
        let mut fingerprints = vec![fingerprint];
        if self.feature.is_none() {
            fingerprints.push(snapshot.fingerprint(true));
        }
        Ok(Content { snapshot, earlier, with_markdown, fingerprints })
    }

    pub fn base_branch(&self) -> Option<String> {
        self.project.repo.as_ref()?.base_branch(self.config.base_branch.as_deref())
    }

    pub fn head(&self) -> Option<&str> {
        self.head.get_or_init(|| self.project.repo.as_ref()?.head()).as_deref()
    }

    /// The merge base of HEAD and the base branch. On a base branch that has no remote there is none.
    pub fn fork_point(&self) -> Option<&str> {
        self.fork_point.get_or_init(|| self.project.repo.as_ref()?.fork_point(&self.base_branch()?)).as_deref()
    }

    /// With no fork point, only what is uncommitted counts as changed. `ChangeSet::of_work` reaches further back.
    pub fn fork_point_or_head(&self) -> Option<&str> {
        self.fork_point().or_else(|| self.head())
    }

    pub fn uncommitted(&self) -> Result<&Uncommitted> {
        self.uncommitted.get_or_init(|| self.read_uncommitted()).as_ref().map_err(Error::clone)
    }

    fn read_uncommitted(&self) -> Result<Uncommitted> {
        if self.project.repo.is_none() {
            return Ok(Uncommitted::default());
        }
        let root = &self.project.root;
        let modified = || match self.head() {
            Some(head) => git::modified(root, Some(head), &[]),
            None => git::tracked(root),
        };
        let (modified, new) = in_parallel(modified, || git::untracked(root));
        Ok(Uncommitted { modified: BTreeSet::from_iter(modified?), new: BTreeSet::from_iter(new?) })
    }

    /// Whether git tracks `path`, or did at the fork point.
    pub fn is_tracked(&self, path: &str) -> bool {
        let list = || {
            let at_fork_point = self.fork_point_or_head().map(|commit| format!("--with-tree={commit}"));
            let mut arguments = vec!["ls-files", "-z"];
            arguments.extend(at_fork_point.as_deref());
            git::names(&self.project.root, &arguments).unwrap_or_default().into_iter().collect()
        };
        self.project.repo.is_some() && self.tracked.get_or_init(list).contains(path)
    }

    /// The paths that differ from the fork point, if there is one. `changes::ChangeSet` says which are work.
    pub fn changed_on_branch(&self) -> Option<&[String]> {
        self.changed_on_branch.get_or_init(|| self.changed_since(self.fork_point_or_head()?).ok()).as_deref()
    }

    pub(super) fn changed_since(&self, commit: &str) -> Result<Vec<String>> {
        let root = &self.project.root;
        let Uncommitted { modified, new } = self.uncommitted()?;
        let committed = if self.head() == Some(commit) { Vec::new() } else { git::between(root, commit, "HEAD")? };
        // What was committed may have been taken back since, so git is asked again about those files.
        let changed_twice = committed.iter().filter(|path| modified.contains(*path));
        let changed_twice: Vec<&str> = changed_twice.take(MOST_NAMED_PATHS).map(String::as_str).collect();
        let mut changed: BTreeSet<&str> = committed.iter().chain(modified).map(String::as_str).collect();
        for path in &changed_twice {
            changed.remove(path);
        }
        let mut files: Vec<String> = changed.into_iter().map(str::to_owned).chain(new.iter().cloned()).collect();
        if !changed_twice.is_empty() {
            files.extend(git::modified(root, Some(commit), &changed_twice)?);
        }
        git::with_submodules(root, commit, files)
    }

    /// Whether the source `path` may be written with no plan. A folder ends in a slash.
    pub fn needs_no_plan(&self, path: &str) -> bool {
        let holds_it = |feature: &Feature| feature.path != TASK_FOLDER && layout::is_under(path, &feature.path);
        let is_deliverable =
            || self.config.source.matches(path) || (paths::is_markdown(path) && self.spec().delivers_documents());
        self.config.exempt.matches(path.trim_end_matches('/'))
            || self.feature.as_ref().is_some_and(holds_it)
            || (layout::is_housekeeping(path) && !is_deliverable())
    }

    pub fn log(&self, kind: log::LogKind, gate: Option<Gate>, text: &str) {
        log::note(&self.store, log::LogEntry::new(kind, gate, text));
    }
}

/// Whether git ignores the resolved `path`. Git is asked for its settings only when one of their files has changed.
pub fn is_ignored(project: &Project, path: &Path, may_be_folder: bool) -> bool {
    let settings = match &project.repo {
        Some(repo) if repo.may_set(&["excludesfile", "ignorecase"]) => {
            cache::get(&Store::of(project), "ignore-settings", "", |_| Ok(IgnoreSettings::of(repo))).unwrap_or_default()
        }
        _ => IgnoreSettings::default(),
    };
    project.ignores(path, may_be_folder, &settings)
}
