//! An event and the projects that it touches, each opened once.

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::answer::Answer;
use super::event::Event;
use crate::base::{Error, Result, escape, paths};
use crate::gate::Verdict;
use crate::project::Project;
use crate::project::config::Gate;
use crate::project::repo::Repo;
use crate::record::store::Store;
use crate::record::{activity, log};
use crate::workflow::Workspace;

pub struct Scene<'a> {
    pub event: &'a Event<'a>,
    /// Resolved.
    pub cwd: PathBuf,
    /// The folder as the client spells it.
    spelled_cwd: PathBuf,
    sites: RefCell<Vec<Rc<Site>>>,
}

/// A project, whose configuration or state may be unreadable.
pub struct Site {
    pub project: Project,
    pub store: Store,
    workspace: OnceCell<Result<Workspace>>,
}

pub fn cannot_tell(fault: &str) -> String {
    format!("Can't tell whether the gates allow this: {fault}")
}

impl Site {
    pub fn workspace(&self) -> Result<&Workspace> {
        self.workspace.get_or_init(|| Workspace::open(self.project.clone())).as_ref().map_err(Error::clone)
    }

    /// The answer for a verdict, or for the damage that kept it from being reached. It goes in the log too.
    pub fn answer(&self, decided: Result<(Option<Gate>, Verdict)>) -> Answer {
        let (gate, verdict) = decided.unwrap_or_else(|error| {
            (None, Verdict::Ask(cannot_tell(&error.relative_to(&self.project.root).to_string())))
        });
        let (kind, text) = match &verdict {
            Verdict::Pass => return Answer::default(),
            Verdict::Warn(text) => (log::Kind::Warning, text),
            Verdict::Ask(text) => (log::Kind::Question, text),
            Verdict::Deny(text) => (log::Kind::Refusal, text),
        };
        log::note(&self.store, log::Entry::new(kind, gate, text.split("\nNext:").next().unwrap_or(text)));
        verdict.into()
    }

    pub fn rule(&self, verdict: Verdict) -> Answer {
        self.answer(Ok((None, verdict)))
    }
}

impl<'a> Scene<'a> {
    pub fn of(event: &'a Event<'a>) -> Self {
        let spelled_cwd = event
            .cwd
            .clone()
            .filter(|cwd| cwd.is_absolute())
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default();
        Self { event, cwd: paths::resolve(&spelled_cwd), spelled_cwd, sites: RefCell::default() }
    }

    pub fn resolve(&self, path: &Path) -> PathBuf {
        paths::resolve_under(
            &self.cwd,
            path.strip_prefix(&self.spelled_cwd).or(path.strip_prefix(&self.cwd)).unwrap_or(path),
        )
    }

    /// The project that the resolved `folder` is in.
    pub fn site(&self, folder: &Path) -> Option<Rc<Site>> {
        let known = |root: &Path| self.sites.borrow().iter().find(|site| site.project.root == root).cloned();
        if let Some(site) = known(folder) {
            return Some(site);
        }
        let project = Project::find(folder)?;
        known(&project.root).or_else(|| {
            let site = Rc::new(Site { store: Store::of(&project), project, workspace: OnceCell::new() });
            self.sites.borrow_mut().push(Rc::clone(&site));
            Some(site)
        })
    }

    /// The project of the session's folder, and then those elsewhere in the repository that it has written to.
    pub fn sites(&self) -> Vec<Rc<Site>> {
        let elsewhere =
            Repo::around(&self.cwd).map(|repo| activity::projects(&repo, self.event.session())).unwrap_or_default();
        let mut sites: Vec<Rc<Site>> = Vec::new();
        for site in [&self.cwd].into_iter().chain(elsewhere.iter().rev()).filter_map(|folder| self.site(folder)) {
            if !sites.iter().any(|known| Rc::ptr_eq(known, &site)) {
                sites.push(site);
            }
        }
        sites
    }

    /// The packages of this work tree that any session has written to, the latest first. `/clear` forgets none.
    pub fn packages(&self, folder: &Path) -> Vec<Rc<Site>> {
        let Some(repo) = Repo::around(folder) else { return Vec::new() };
        let sites = activity::projects_of_anyone(&repo).into_iter().filter_map(|root| self.site(&root));
        sites.filter(|site| site.project.repo.as_ref().is_some_and(|own| own.top == repo.top)).collect()
    }

    /// The project that the session as a whole is about.
    pub fn home(&self) -> Option<Rc<Site>> {
        self.site(&self.cwd).or_else(|| self.sites().into_iter().chain(self.packages(&self.cwd)).next())
    }

    fn is_own_folder(&self, site: &Site) -> bool {
        self.site(&self.cwd).is_some_and(|own| own.project.root == site.project.root)
    }

    /// How to run `phasegate` on `site` from the session's folder.
    pub fn phasegate_in(&self, site: &Site) -> String {
        let folder = || escape::shell_word(&site.project.root.to_string_lossy());
        if self.is_own_folder(site) { "phasegate".to_owned() } else { format!("phasegate -C {}", folder()) }
    }

    /// Notes something that the session will have to answer for in `site`.
    pub fn note(&self, site: &Site, act: &activity::Act) -> Result<()> {
        activity::note(&site.store, self.event.session(), act)?;

        match &site.project.repo {
            Some(repo) if !self.is_own_folder(site) => {
                activity::note_project(repo, self.event.session(), &site.project.root)
            }
            _ => Ok(()),
        }
    }
}
