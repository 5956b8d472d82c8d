//! A write to one path, by an edit tool or by a shell command, and the facts that its rules ask for.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Reply;
use super::caller::{Caller, OpenProject};
use crate::base::{Result, json, paths};
use crate::gate::write::{self, Facts, Write, Writer};
use crate::gate::{GateStatus, angular};
use crate::project::config::{Config, Gate};
use crate::project::feature::{ACTIVE_SPEC, FEATURE_JSON};
use crate::project::file_kind;
use crate::project::layout::{self, Role};
use crate::record::activity::Act;
use crate::record::{plan_gate, session};
use crate::shell::How;
use crate::workflow::{Workspace, active_plan, gate_status};

pub struct Target<'a> {
    caller: &'a Caller<'a>,
    pub opened: Rc<OpenProject>,
    pub write: Write<'a>,
    full: PathBuf,
    edit: Option<&'a dyn Fn(&str) -> String>,
}

pub fn before(caller: &Caller, path: &Path, edit: &dyn Fn(&str) -> String) -> Reply {
    let Some(target) = Target::of(caller, path, Writer::Editor) else { return Reply::default() };
    let target = Target { edit: Some(edit), ..target };
    let reply = target.judge();
    if reply.denial().is_some() { reply } else { reply.and(target.note()) }
}

impl<'a> Target<'a> {
    /// `None` when the path is in no project.
    pub fn of(caller: &'a Caller, path: &Path, by: Writer<'a>) -> Option<Self> {
        // Removing a symlink leaves what it points to alone.
        let full = match (by, path.parent().zip(path.file_name())) {
            (Writer::Shell(How::Remove, _), Some((folder, name))) => caller.resolve(folder).join(name),
            _ => caller.resolve(path),
        };
        let starts_at_itself =
            matches!(by, Writer::Shell(how, _) if how != How::Remove || full == caller.cwd) && full.is_dir();
        let opened = caller.project_at(if starts_at_itself { &full } else { full.parent()? })?;
        let (path, workspace) = (opened.project.relative(&full), opened.workspace().ok());
        let role = layout::role(
            &opened.project.root,
            workspace.map_or(&Config::default(), |workspace| &workspace.config),
            &path,
        );
        let is_own_plan = || {
            workspace.and_then(|workspace| workspace.feature.as_ref()).is_some_and(|feature| {
                path == feature.path
                    || (layout::is_under(&path, &feature.path)
                        && paths::is_markdown(&path)
                        && feature.path != crate::project::TASK_FOLDER)
            })
        };
        let role = match role {
            Role::Markdown if is_own_plan() => Role::Plan,
            Role::Markdown if workspace.is_some_and(|workspace| workspace.spec().delivers_documents()) => Role::Source,
            role => role,
        };
        Some(Self { caller, opened, write: Write { path, role, by }, full, edit: None })
    }

    pub fn judge(&self) -> Reply {
        self.opened.reply(write::judge(&self.write, self))
    }

    /// Notes a write that may go ahead, so that the session answers for it at the end of its turn.
    pub fn note(&self) -> Reply {
        match self.is_content().then(|| self.caller.note(&self.opened, &Act::Wrote(self.write.path.clone()))) {
            Some(Err(error)) => Reply::to_user(format!("this edit is not being tracked: {error}")),
            _ => Reply::default(),
        }
    }

    pub fn is_content(&self) -> bool {
        matches!(self.write.role, Role::Source | Role::Config)
    }

    fn gated(&self) -> Option<&Workspace> {
        self.opened.workspace().ok().filter(|workspace| !workspace.is_idle())
    }

    fn removes(&self) -> bool {
        matches!(self.write.by, Writer::Shell(How::Remove, _))
    }

    /// A squash or a popped stash leaves conflicts with no merge in progress, so the file's own markers count too.
    fn resolves_conflict(&self) -> bool {
        let has_markers = |text: &str| {
            ["<<<<<<< ", ">>>>>>> "].iter().all(|marker| text.lines().any(|line| line.starts_with(marker)))
        };
        self.opened.project.repo.as_ref().is_some_and(|repo| repo.is_mid_merge() || has_markers(&self.text_before()))
    }

    /// Whether this removes only what is nobody's work: by-products, a script's strays, a folder without source.
    fn only_tidies(&self, workspace: &Workspace) -> bool {
        let is_stray = || {
            session::read(&workspace.store, self.caller.session)
                .is_ok_and(|session| session.strays.contains(&self.write.path))
        };
        let holds_no_source = || {
            self.full.is_dir()
                && !workspace.spec().delivers_documents()
                && layout::holds_no_source(&workspace.project.root, &workspace.config, &self.full)
        };
        self.removes() && (file_kind::is_named_as_output(&self.write.path) || is_stray() || holds_no_source())
    }
}

impl Facts for Target<'_> {
    fn is_by_judge(&self) -> bool {
        self.caller.is_judge()
    }

    fn is_ignored(&self) -> bool {
        crate::workflow::is_ignored(
            &self.opened.project,
            &self.full,
            matches!(self.write.by, Writer::Shell(How::Remove | How::Copy, _)),
        )
    }

    fn text_before(&self) -> String {
        self.opened.project.read(&self.write.path).ok().flatten().unwrap_or_default()
    }

    fn text_after(&self, before: &str) -> String {
        self.edit.map(|edit| edit(before)).unwrap_or_default()
    }

    fn opts_out(&self) -> bool {
        let project = &self.opened.project;
        let is_marker =
            |marker: &&str| layout::is_under(marker, &self.write.path) && project.root.join(marker).exists();
        self.removes()
            && [FEATURE_JSON, ACTIVE_SPEC, "design/spec/overview.md"].iter().any(is_marker)
            && !project.has_config
            && self.gated().is_some()
    }

    fn plan_gates(&self) -> Result<Option<[GateStatus; 2]>> {
        let workspace = self.opened.workspace()?;
        let is_folder = self.removes() && self.full.is_dir();
        if workspace.is_idle() || workspace.needs_no_plan(&(self.write.path.clone() + if is_folder { "/" } else { "" }))
        {
            return Ok(None);
        }
        active_plan::use_cached_plan_check(workspace);
        Ok(Some([gate_status::of(workspace, Gate::Plan)?, gate_status::of(workspace, Gate::PlanCheck)?]))
    }

    fn is_failed_by_other_tool(&self) -> bool {
        self.gated().and_then(|workspace| workspace.plan_facts().ok()??.foreign_record) == Some(plan_gate::Status::Fail)
    }

    fn angular_place(&self) -> Option<angular::Place> {
        let root = &self.gated().filter(|workspace| workspace.config.guard_angular)?.project.root;
        let mut folders = self.full.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
        let folder = folders.find(|folder| folder.join("angular.json").exists())?;
        let source = self.opened.project.read(folder.join("angular.json")).ok().flatten().unwrap_or_default();
        let settings = json::parse(&source, folder).unwrap_or_default();
        Some(angular::Place {
            path: paths::relative(folder, &self.full),
            folder: paths::relative(root, folder),
            settings,
        })
    }

    fn is_no_work(&self) -> bool {
        let saves_output =
            matches!(self.write.by, Writer::Shell(..)) && paths::has_extension(&self.write.path, &["log"]);
        saves_output || self.resolves_conflict() || self.gated().is_some_and(|workspace| self.only_tidies(workspace))
    }

    fn is_first_warning(&self, gate: Option<Gate>) -> bool {
        let plan = self.gated().and_then(|workspace| workspace.plan_facts().ok()?).map_or("", |plan| &plan.fingerprint);
        session::first_time(&self.opened.store, self.caller.session, &format!("{} {plan}", gate.map_or("", Gate::key)))
    }
}
