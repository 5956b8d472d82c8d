//! Who acts and from where, and the projects that they touch, each opened once.

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Reply;
use crate::base::{Error, Result, escape, paths};
use crate::dispatch::Agent;
use crate::gate::{Refusal, Verdict};
use crate::project::Project;
use crate::project::config::Mode;
use crate::project::repo::Repo;
use crate::record::store::Store;
use crate::record::{activity, log};
use crate::workflow::Workspace;

pub struct Caller<'a> {
    pub session: &'a str,
    /// Which of our agents it is, and its id.
    pub agent: Option<(Agent, &'a str)>,
    /// A question might reach nobody.
    pub is_unattended: bool,
    /// Resolved.
    pub cwd: PathBuf,
    /// The folder as the client spells it.
    spelled_cwd: PathBuf,
    projects: RefCell<Vec<Rc<OpenProject>>>,
}

/// A project, whose configuration or state may be unreadable.
pub struct OpenProject {
    pub project: Project,
    pub store: Store,
    workspace: OnceCell<Result<Workspace>>,
}

impl OpenProject {
    pub fn workspace(&self) -> Result<&Workspace> {
        self.workspace.get_or_init(|| Workspace::open(self.project.clone())).as_ref().map_err(Error::clone)
    }

    /// The reply for a verdict, or for the damage that kept it from being reached. It goes in the log too.
    pub fn reply(&self, decided: Result<Verdict>) -> Reply {
        let verdict = decided.unwrap_or_else(|error| Some(Refusal::cannot_tell(error.relative_to(&self.project.root))));
        if let Some(refusal) = &verdict {
            let kind = match refusal.mode {
                Mode::Block => log::LogKind::Refusal,
                Mode::Ask => log::LogKind::Question,
                Mode::Warn | Mode::Off => log::LogKind::Warning,
            };
            log::note(&self.store, log::Entry::new(kind, refusal.gate, &refusal.finding()));
        }
        verdict.into()
    }
}

impl<'a> Caller<'a> {
    pub fn new(session: &'a str, agent: Option<(Agent, &'a str)>, cwd: Option<PathBuf>) -> Self {
        let spelled_cwd = cwd
            .map(|cwd| paths::from_shell(&cwd))
            .filter(|cwd| cwd.is_absolute())
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default();
        Self {
            session,
            agent,
            is_unattended: false,
            cwd: paths::resolve(&spelled_cwd),
            spelled_cwd,
            projects: RefCell::default(),
        }
    }

    pub fn is_judge(&self) -> bool {
        self.agent.is_some_and(|(agent, _)| agent.only_judges())
    }

    pub fn resolve(&self, path: &Path) -> PathBuf {
        let path = &paths::from_shell(path);
        paths::resolve_under(
            &self.cwd,
            path.strip_prefix(&self.spelled_cwd).or(path.strip_prefix(&self.cwd)).unwrap_or(path),
        )
    }

    /// The project that the resolved `folder` is in.
    pub fn project_at(&self, folder: &Path) -> Option<Rc<OpenProject>> {
        let known =
            |folder: &Path| self.projects.borrow().iter().find(|own| own.project.is_nearest_to(folder)).cloned();
        if let Some(opened) = known(folder) {
            return Some(opened);
        }
        let project = Project::find(folder)?;
        known(&project.root).or_else(|| {
            let opened = Rc::new(OpenProject { store: Store::of(&project), project, workspace: OnceCell::new() });
            self.projects.borrow_mut().push(Rc::clone(&opened));
            Some(opened)
        })
    }

    /// The project of the session's folder, and then those elsewhere in the repository that it has written to.
    pub fn projects(&self) -> Vec<Rc<OpenProject>> {
        let elsewhere = Repo::around(&self.cwd).map(|repo| activity::projects(&repo, self.session)).unwrap_or_default();
        let mut projects: Vec<Rc<OpenProject>> = Vec::new();
        for opened in [&self.cwd].into_iter().chain(elsewhere.iter().rev()).filter_map(|folder| self.project_at(folder))
        {
            if !projects.iter().any(|known| Rc::ptr_eq(known, &opened)) {
                projects.push(opened);
            }
        }
        projects
    }

    /// The packages of this work tree that any session has written to, the latest first. `/clear` forgets none.
    pub fn packages(&self, folder: &Path) -> Vec<Rc<OpenProject>> {
        let Some(repo) = Repo::around(folder) else { return Vec::new() };
        let projects = activity::projects_of_anyone(&repo).into_iter().filter_map(|root| self.project_at(&root));
        projects.filter(|opened| opened.project.repo.as_ref().is_some_and(|own| own.top == repo.top)).collect()
    }

    /// The project that the session as a whole is about.
    pub fn home(&self) -> Option<Rc<OpenProject>> {
        self.project_at(&self.cwd).or_else(|| self.projects().into_iter().chain(self.packages(&self.cwd)).next())
    }

    fn is_own_folder(&self, opened: &OpenProject) -> bool {
        self.project_at(&self.cwd).is_some_and(|own| own.project.root == opened.project.root)
    }

    /// The folder of `opened` as a shell word, unless the caller is in it.
    pub fn way_to(&self, opened: &OpenProject) -> Option<String> {
        (!self.is_own_folder(opened)).then(|| escape::shell_word(&opened.project.root.to_string_lossy()))
    }

    /// Notes something that the session will have to answer for in `opened`.
    pub fn note(&self, opened: &OpenProject, act: &activity::Act) -> Result<()> {
        activity::note(&opened.store, self.session, act)?;

        match &opened.project.repo {
            Some(repo) if !self.is_own_folder(opened) => {
                activity::note_project(repo, self.session, &opened.project.root)
            }
            _ => Ok(()),
        }
    }
}
