//! A write to one path, by an edit tool or by a shell command. It gathers the facts for the rules of `gate::write`.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Reply;
use super::caller::{Caller, OpenProject};
use crate::base::{Result, json, paths};
use crate::gate::write::{self, FileText, PlanGates, Write, Writer};
use crate::gate::{Refusal, State, Verdict, angular};
use crate::project::config::{Config, Gate, Mode};
use crate::project::feature::{ACTIVE_SPEC, FEATURE_JSON};
use crate::project::layout::{self, Role};
use crate::project::{TASK_FOLDER, git};
use crate::record::activity::ActivityEvent;
use crate::record::{plan_gate, session};
use crate::shell::WriteKind;
use crate::workflow::{self, Workspace, active_plan, gate_status};

/// The first that objects decides. Each looks at the path's role first, and gathers other facts only if it applies.
const RULES: [fn(&Target) -> Result<Verdict>; 7] = [
    only_phasegate_writes_records,
    judges_change_nothing,
    only_the_user_opts_out,
    only_the_user_configures,
    only_phasegate_records_gates,
    only_a_validator_completes_a_task,
    source_needs_a_plan,
];

/// The files that opt a project in when it has no configuration.
const OPT_IN_FILES: [&str; 3] = [FEATURE_JSON, ACTIVE_SPEC, "design/spec/overview.md"];

/// A path that is written, in its project.
pub struct Target<'a> {
    caller: &'a Caller<'a>,
    pub opened: Rc<OpenProject>,
    pub write: Write<'a>,
    full_path: PathBuf,
    /// What an edit tool makes of the file's text.
    edit: Option<&'a dyn Fn(&str) -> String>,
}

pub fn before(caller: &Caller, path: &Path, edit: &dyn Fn(&str) -> String) -> Reply {
    let Some(target) = Target::of(caller, path, Writer::Editor) else { return Reply::default() };
    let target = Target { edit: Some(edit), ..target };
    let reply = target.judge();
    if reply.denial().is_some() { reply } else { reply.and(target.note()) }
}

fn only_phasegate_writes_records(target: &Target) -> Result<Verdict> {
    Ok(write::to_a_record(&target.write))
}

fn judges_change_nothing(target: &Target) -> Result<Verdict> {
    if target.caller.is_judge() && target.write.is_to_judged_file() && !target.is_ignored() {
        return Ok(Some(write::to_a_judge(&target.write.path)));
    }
    Ok(None)
}

fn only_the_user_opts_out(target: &Target) -> Result<Verdict> {
    if target.removes_opt_in_file() {
        return Ok(Some(write::opting_out(&target.write)));
    }
    Ok(None)
}

fn only_the_user_configures(target: &Target) -> Result<Verdict> {
    Ok(write::to_configuration(&target.write))
}

fn only_phasegate_records_gates(target: &Target) -> Result<Verdict> {
    if target.write.role != Role::State {
        return Ok(None);
    }
    Ok(write::to_state_file(&target.write, &target.file_text()))
}

fn only_a_validator_completes_a_task(target: &Target) -> Result<Verdict> {
    if !target.write.is_to_task_file() {
        return Ok(None);
    }
    Ok(write::to_task_file(&target.write, &target.file_text()))
}

fn source_needs_a_plan(target: &Target) -> Result<Verdict> {
    if target.write.role != Role::Source {
        return Ok(None);
    }
    let refusal = match objection_to_source(target) {
        Ok(None) => return Ok(None),
        Ok(Some(refusal)) => refusal,
        Err(_) if target.is_ignored() => return Ok(None),
        Err(error) => return Err(error),
    };
    // The exemptions cost more to find out than the objection, so they come second.
    if target.is_exempt() {
        return Ok(None);
    }
    if refusal.mode == Mode::Warn && !target.note_first_warning(&refusal) {
        return Ok(None);
    }
    Ok(Some(refusal))
}

/// The Angular guard denies, so it takes precedence where the plan gates would only ask or warn.
fn objection_to_source(target: &Target) -> Result<Verdict> {
    let by_plan_gates = target.plan_gates()?.and_then(|gates| write::to_source(&target.write, &gates));
    if by_plan_gates.as_ref().is_some_and(|refusal| refusal.mode == Mode::Block) {
        return Ok(by_plan_gates);
    }
    let Some(file) = target.angular_file() else { return Ok(by_plan_gates) };
    Ok(write::to_angular_file(&target.write, &file, &target.file_text()).or(by_plan_gates))
}

impl<'a> Target<'a> {
    /// `None` when the path is in no project.
    pub fn of(caller: &'a Caller, path: &Path, by: Writer<'a>) -> Option<Self> {
        let full_path = resolve(caller, path, by);
        // A command that writes into a project's root folder writes to that project. One that removes the folder from
        // outside writes to the project around it.
        let may_be_root = match by {
            Writer::Editor => false,
            Writer::Shell(WriteKind::Remove, _) => full_path == caller.cwd,
            Writer::Shell(..) => true,
        };
        let folder = if may_be_root && full_path.is_dir() { &full_path } else { full_path.parent()? };
        let opened = caller.project_at(folder)?;
        let path = opened.project.relative(&full_path);
        let role = role_of(&opened, &path);
        Some(Self { caller, opened, write: Write { path, role, by }, full_path, edit: None })
    }

    pub fn judge(&self) -> Reply {
        self.opened.reply(self.verdict())
    }

    fn verdict(&self) -> Result<Verdict> {
        for rule in RULES {
            if let Some(refusal) = rule(self)? {
                return Ok(Some(refusal));
            }
        }
        Ok(None)
    }

    /// Notes a write that may go ahead, so that the end of the turn asks for tests of it.
    pub fn note(&self) -> Reply {
        if !self.is_content() {
            return Reply::default();
        }
        match self.caller.note(&self.opened, &ActivityEvent::Wrote(self.write.path.clone())) {
            Ok(()) => Reply::default(),
            Err(error) => Reply::to_user(format!("this edit is not being tracked: {error}")),
        }
    }

    /// Whether the fingerprint covers the path, if git does not ignore it.
    pub fn is_content(&self) -> bool {
        matches!(self.write.role, Role::Source | Role::Config)
    }

    pub fn is_ignored(&self) -> bool {
        let may_be_folder = matches!(self.write.by, Writer::Shell(WriteKind::Remove | WriteKind::Copy, _));
        workflow::is_ignored(&self.opened.project, &self.full_path, may_be_folder)
    }

    /// The workspace, if it can be read and its gates are not idle.
    fn active_workspace(&self) -> Option<&Workspace> {
        self.opened.workspace().ok().filter(|workspace| !workspace.has_no_feature_or_config())
    }

    fn text_on_disk(&self) -> String {
        self.opened.project.read(&self.write.path).ok().flatten().unwrap_or_default()
    }

    fn file_text(&self) -> FileText {
        let before = self.text_on_disk();
        let after = self.edit.map(|edit| edit(&before)).unwrap_or_default();
        FileText { before, after }
    }

    fn removes_opt_in_file(&self) -> bool {
        let project = &self.opened.project;
        if !self.write.is_removal() || project.has_config || self.active_workspace().is_none() {
            return false;
        }
        OPT_IN_FILES.iter().any(|file| layout::is_under(file, &self.write.path) && project.root.join(file).exists())
    }

    /// `None` if the path needs no plan.
    fn plan_gates(&self) -> Result<Option<PlanGates>> {
        let workspace = self.opened.workspace()?;
        let mut path = self.write.path.clone();
        if self.write.is_removal() && self.full_path.is_dir() {
            path.push('/');
        }
        if workspace.has_no_feature_or_config() || workspace.needs_no_plan(&path) {
            return Ok(None);
        }
        active_plan::use_cached_plan_check(workspace);
        let plan = gate_status::of(workspace, Gate::Plan)?;
        let plan_check = gate_status::of(workspace, Gate::PlanCheck)?;
        let is_failed_by_other_tool = plan_check.state == State::Pass
            && workspace.readable_plan().is_some_and(|facts| facts.foreign_record == Some(plan_gate::PlanStatus::Fail));
        Ok(Some(PlanGates { plan, plan_check, is_failed_by_other_tool }))
    }

    /// `None` where the Angular guard is off or does not apply.
    fn angular_file(&self) -> Option<angular::AngularFile> {
        let workspace = self.active_workspace()?;
        if !workspace.config.guard_angular || !angular::applies_to(&self.write.path) {
            return None;
        }
        let root = &workspace.project.root;
        let mut folders = self.full_path.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
        let folder = folders.find(|folder| folder.join("angular.json").exists())?;
        let settings = workspace.project.read(folder.join("angular.json")).ok().flatten().unwrap_or_default();
        Some(angular::AngularFile {
            path: paths::relative(folder, &self.full_path),
            folder: paths::relative(root, folder),
            settings: json::parse(&settings, folder).unwrap_or_default(),
        })
    }

    /// Whether this write to source is no new work. The checks that may run git come last.
    fn is_exempt(&self) -> bool {
        self.resolves_conflict()
            || self.removes_script_leftover()
            || self.removes_folder_without_source()
            || self.is_ignored()
            || (self.write.looks_like_output() && !self.is_tracked())
    }

    /// A squash or a popped stash leaves conflicts with no merge in progress, so the file's own markers count too.
    fn resolves_conflict(&self) -> bool {
        let Some(repo) = &self.opened.project.repo else { return false };
        repo.is_mid_merge() || write::has_conflict_markers(&self.text_on_disk())
    }

    fn removes_script_leftover(&self) -> bool {
        self.write.is_removal()
            && session::read(&self.opened.store, self.caller.session)
                .is_ok_and(|session| session.strays.contains(&self.write.path))
    }

    fn removes_folder_without_source(&self) -> bool {
        let Some(workspace) = self.active_workspace() else { return false };
        self.write.is_removal()
            && self.full_path.is_dir()
            && !workspace.spec().delivers_documents()
            && layout::holds_no_source(&workspace.project.root, &workspace.config, &self.full_path)
    }

    /// Whether git tracks the file, or any file in the folder.
    fn is_tracked(&self) -> bool {
        let project = &self.opened.project;
        if project.repo.is_none() {
            return false;
        }
        match git::names(&project.root, &["ls-files", "-z", "--", &self.write.path]) {
            Ok(tracked) => !tracked.is_empty(),
            // A failure of git opens no gate.
            Err(_) => true,
        }
    }

    /// Notes that the session gets `warning` about the present plan, and says whether that is the first time.
    fn note_first_warning(&self, warning: &Refusal) -> bool {
        let gate = warning.gate.map_or("", Gate::key);
        let plan = self.active_workspace().and_then(Workspace::readable_plan);
        let fingerprint = plan.map_or("", |plan| &plan.fingerprint);
        session::first_time(&self.opened.store, self.caller.session, &format!("{gate} {fingerprint}"))
    }
}

fn resolve(caller: &Caller, path: &Path, by: Writer) -> PathBuf {
    // Removing a symlink leaves what it points to alone.
    if let Writer::Shell(WriteKind::Remove, _) = by
        && let Some(folder) = path.parent()
        && let Some(name) = path.file_name()
    {
        return caller.resolve(folder).join(name);
    }
    caller.resolve(path)
}

/// The role of `path`, where the active feature decides what Markdown is.
fn role_of(opened: &OpenProject, path: &str) -> Role {
    let Ok(workspace) = opened.workspace() else {
        return layout::role(&opened.project.root, &Config::default(), path);
    };
    match layout::role(&opened.project.root, &workspace.config, path) {
        Role::Markdown if belongs_to_active_plan(workspace, path) => Role::Plan,
        Role::Markdown if workspace.spec().delivers_documents() => Role::Source,
        role => role,
    }
}

fn belongs_to_active_plan(workspace: &Workspace, path: &str) -> bool {
    let Some(feature) = &workspace.feature else { return false };
    path == feature.path
        || (feature.path != TASK_FOLDER && layout::is_under(path, &feature.path) && paths::is_markdown(path))
}
