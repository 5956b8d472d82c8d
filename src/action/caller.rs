//! Who acts and from where, and the projects that they touch, each opened once.

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Reply;
use crate::base::{Error, Result, escape, paths};
use crate::client::Client;
use crate::dispatch::Agent;
use crate::gate::{Refusal, Verdict};
use crate::project::Project;
use crate::project::config::Mode;
use crate::project::repo::Repo;
use crate::record::store::Store;
use crate::record::{activity, log};
use crate::workflow::Workspace;

pub struct Caller<'a> {
    pub client: Client,
    pub session: &'a str,
    /// Which of our agents it is, and its id.
    pub agent: Option<(Agent, &'a str)>,
    /// The client runs without permission prompts, so a question might reach nobody.
    pub is_unattended: bool,
    /// The working folder, with symlinks resolved.
    pub cwd: PathBuf,
    /// The working folder as the client spells it.
    spelled_cwd: PathBuf,
    projects: RefCell<Vec<Rc<OpenProject>>>,
}

/// A project, whose configuration or state may be unreadable.
pub struct OpenProject {
    pub project: Project,
    pub store: Store,
    client: Client,
    workspace: OnceCell<Result<Workspace>>,
}

impl OpenProject {
    pub fn workspace(&self) -> Result<&Workspace> {
        self.workspace.get_or_init(|| Workspace::open(self.project.clone())).as_ref().map_err(Error::clone)
    }

    /// The reply for a verdict, or for the error that prevented one. A refusal is logged too.
    pub fn reply(&self, decided: Result<Verdict>) -> Reply {
        let verdict = decided.unwrap_or_else(|error| Some(Refusal::cannot_tell(error.relative_to(&self.project.root))));
        if let Some(refusal) = &verdict {
            let kind = match refusal.mode {
                Mode::Block => log::LogKind::Refusal,
                Mode::Ask => log::LogKind::Question,
                Mode::Warn | Mode::Off => log::LogKind::Warning,
            };
            log::note(&self.store, log::LogEntry::new(kind, refusal.gate, &refusal.finding()));
        }
        Reply::for_verdict(verdict, self.client)
    }
}

impl<'a> Caller<'a> {
    pub fn new(client: Client, session: &'a str, agent: Option<(Agent, &'a str)>, cwd: Option<PathBuf>) -> Self {
        let spelled_cwd = match cwd.map(|cwd| paths::from_shell(&cwd)) {
            Some(cwd) if cwd.is_absolute() => cwd,
            _ => std::env::current_dir().unwrap_or_default(),
        };
        Self {
            client,
            session,
            agent,
            is_unattended: false,
            cwd: paths::resolve(&spelled_cwd),
            spelled_cwd,
            projects: RefCell::default(),
        }
    }

    /// Whether it is a reviewer, a validator or a plan checker.
    pub fn is_judge(&self) -> bool {
        self.agent.is_some_and(|(agent, _)| agent.only_judges())
    }

    /// `path` made absolute, with symlinks resolved.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        let path = &paths::from_shell(path);
        let from_cwd = path.strip_prefix(&self.spelled_cwd).or(path.strip_prefix(&self.cwd)).unwrap_or(path);
        paths::resolve_under(&self.cwd, from_cwd)
    }

    /// The project that the resolved `folder` is in.
    pub fn project_at(&self, folder: &Path) -> Option<Rc<OpenProject>> {
        if let Some(opened) = self.already_opened(folder) {
            return Some(opened);
        }
        let project = Project::find(folder)?;
        if let Some(opened) = self.already_opened(&project.root) {
            return Some(opened);
        }
        let store = Store::of(&project);
        let opened = Rc::new(OpenProject { project, store, client: self.client, workspace: OnceCell::new() });
        self.projects.borrow_mut().push(Rc::clone(&opened));
        Some(opened)
    }

    fn already_opened(&self, folder: &Path) -> Option<Rc<OpenProject>> {
        self.projects.borrow().iter().find(|opened| opened.project.is_nearest_to(folder)).cloned()
    }

    /// The project of the session's folder, and then those elsewhere in the repository that it has written to.
    pub fn projects(&self) -> Vec<Rc<OpenProject>> {
        let mut folders = vec![self.cwd.clone()];
        if let Some(repo) = Repo::around(&self.cwd) {
            folders.extend(activity::projects(&repo, self.session).into_iter().rev());
        }
        let mut projects: Vec<Rc<OpenProject>> = Vec::new();
        for folder in &folders {
            if let Some(opened) = self.project_at(folder)
                && !projects.iter().any(|listed| Rc::ptr_eq(listed, &opened))
            {
                projects.push(opened);
            }
        }
        projects
    }

    /// The projects of this work tree that any session has written to, the latest first. They outlast a `/clear`.
    pub fn packages(&self, folder: &Path) -> Vec<Rc<OpenProject>> {
        let Some(repo) = Repo::around(folder) else { return Vec::new() };
        let mut packages = Vec::new();
        for root in activity::projects_of_anyone(&repo) {
            if let Some(opened) = self.project_at(&root)
                && opened.project.repo.as_ref().is_some_and(|its_repo| its_repo.top == repo.top)
            {
                packages.push(opened);
            }
        }
        packages
    }

    /// The project that the session as a whole is about.
    pub fn main_project(&self) -> Option<Rc<OpenProject>> {
        self.project_at(&self.cwd)
            .or_else(|| self.projects().into_iter().next())
            .or_else(|| self.packages(&self.cwd).into_iter().next())
    }

    fn is_inside(&self, opened: &OpenProject) -> bool {
        self.project_at(&self.cwd).is_some_and(|current| current.project.root == opened.project.root)
    }

    /// The folder of `opened` as a shell word, unless the caller is in it.
    pub fn folder_if_elsewhere(&self, opened: &OpenProject) -> Option<String> {
        if self.is_inside(opened) {
            return None;
        }
        Some(escape::shell_word(&opened.project.root.to_string_lossy()))
    }

    /// Notes what the session does in `opened`, for the end of its turn.
    pub fn note(&self, opened: &OpenProject, act: &activity::ActivityEvent) -> Result<()> {
        activity::note(&opened.store, self.session, act)?;
        if let Some(repo) = &opened.project.repo
            && !self.is_inside(opened)
        {
            activity::note_project(repo, self.session, &opened.project.root)?;
        }
        Ok(())
    }
}
