//! A command before it runs: each of its steps is judged in the light of those before it.

use std::path::Path;
use std::rc::Rc;

use super::Reply;
use super::caller::{Caller, OpenProject};
use super::reply::TimeNeeded;
use super::write::Target;
use crate::base::{Result, clock};
use crate::gate::command::{self, Actor, UsersCall};
use crate::gate::secrets::{Findings, Secret};
use crate::gate::shipping::WhenUnconfirmed;
use crate::gate::write::Writer;
use crate::gate::{self, Refusal, Verdict};
use crate::project::config::{Gate, Mode};
use crate::project::repo::Repo;
use crate::record::activity::ActivityEvent;
use crate::record::session;
use crate::shell::{self, Effect, RewriteSource, StagedPaths, Step, WriteKind};
use crate::workflow::shipment::{self, EarlierSteps};
use crate::workflow::shipping::{self, Commits};
use crate::workflow::silenced;
use crate::workflow::verification::{self, adoption};
use crate::workflow::{Workspace, gate_status, secrets};

const MAX_ALIAS_DEPTH: usize = 5;

/// From the text of a command, and the folder that it starts in, to its steps.
pub type Reader<'a> = Box<dyn Fn(&str, &Path) -> Vec<Step> + 'a>;

pub struct Command<'a> {
    pub text: String,
    pub read: Reader<'a>,
    /// It is still running when its tool call has ended.
    pub goes_on: bool,
    /// Whether, in the project at this root, `phasegate verify` could stand in for it without a prompt.
    pub may_be_verify: Box<dyn Fn(&Path) -> bool + 'a>,
}

impl Command<'_> {
    /// Its steps, with git's aliases spelled out.
    pub(super) fn steps(&self, caller: &Caller) -> Vec<Step> {
        let mut steps = (self.read)(&self.text, &caller.cwd);
        for _ in 0..MAX_ALIAS_DEPTH {
            steps = steps.into_iter().flat_map(|step| expand_alias(caller, step)).collect();
        }
        steps
    }
}

fn expand_alias(caller: &Caller, step: Step) -> Vec<Step> {
    let Effect::Alias(name, arguments) = &step.effect else { return vec![step] };
    if projects_of(caller, &step).is_empty() {
        return Vec::new();
    }
    let Some(repo) = Repo::around(&caller.resolve(&step.cwd)) else { return Vec::new() };
    match repo.settings().get(&format!("alias.{}", name.to_lowercase())) {
        Some(definition) => shell::steps(&shell::alias_line(definition, arguments), &step.cwd),
        None => Vec::new(),
    }
}

/// What the steps so far mean for those that follow.
#[derive(Default)]
struct StepsSoFar<'a> {
    command_text: &'a str,
    writes: Vec<Target<'a>>,
    /// A formatter, a merge or the like has changed files that can't be named.
    has_rewritten: bool,
    staged: Vec<StagedPaths>,
    /// How many of `staged` came before the last commit.
    committed: Option<usize>,
    has_pushed: bool,
    /// The branch that the command has switched to; `?` if that can't be told.
    switched_to: Option<String>,
    /// The calls that the user is being asked about.
    asked: Vec<String>,
}

impl StepsSoFar<'_> {
    fn add(&mut self, effect: &Effect) {
        match effect {
            Effect::Rewrite(_) => self.has_rewritten = true,
            Effect::Switch(branch) => self.switched_to = Some(branch.clone().unwrap_or_else(|| "?".to_owned())),
            Effect::Stage(scope) => self.staged.push(scope.clone()),
            Effect::Commit(scope) => {
                self.staged.push(scope.clone());
                self.committed = Some(self.staged.len());
            }
            _ => {}
        }
    }

    fn has_edited(&self, opened: &OpenProject) -> bool {
        let is_edit = |target: &Target| {
            target.opened.project.root == opened.project.root && target.is_content() && !target.is_ignored()
        };
        self.has_rewritten || self.writes.iter().any(is_edit)
    }
}

pub fn before(caller: &Caller, command: &Command) -> Reply {
    let steps = command.steps(caller);
    if let Some(opened) = caller.project_at(&caller.cwd) {
        session::drop_question(&opened.store, caller.session);
    }
    let mut reply = Reply::default();
    let mut so_far = StepsSoFar { command_text: &command.text, ..StepsSoFar::default() };
    for step in &steps {
        if let Effect::Write(path, how) = &step.effect {
            let Some(target) = Target::of(caller, path, Writer::Shell(*how, &command.text)) else { continue };
            reply = reply.and(target.judge());
            so_far.writes.push(target);
        } else {
            for opened in projects_of(caller, step) {
                reply = reply.and(reply_to_step(caller, &opened, step, &mut so_far));
            }
        }
        if reply.denial().is_some() {
            return reply;
        }
    }

    let with_scripts = script_projects(caller, &steps);
    if so_far.writes.is_empty()
        && let Some(adopted) = with_scripts.first().and_then(|opened| run_as_verify(caller, opened, command))
    {
        return reply.and(adopted);
    }
    for opened in &with_scripts {
        // Most scripts only read, so a failure here is not worth a notice on each one.
        let _ = caller.note(opened, &ActivityEvent::ScriptStarted(clock::file_time()));
    }
    for target in &so_far.writes {
        reply = reply.and(target.note());
    }
    reply
}

/// At the top of a monorepo, shipping ships each opted-in package that has changed.
pub(super) fn projects_of(caller: &Caller, step: &Step) -> Vec<Rc<OpenProject>> {
    let folder = caller.resolve(&step.cwd);
    match caller.project_at(&folder) {
        Some(opened) => vec![opened],
        None if matches!(step.effect, Effect::Push(_) | Effect::PullRequest(_) | Effect::Alias(..)) => {
            let has_changed = |opened: &Rc<OpenProject>| opened.workspace().map_or(true, shipping::differs_from_base);
            caller.packages(&folder).into_iter().filter(has_changed).collect()
        }
        // The allow rule of the session's project covers these wherever they run.
        None if matches!(UsersCall::of(&step.effect), Some(UsersCall::Install | UsersCall::Uninstall)) => {
            caller.main_project().into_iter().collect()
        }
        None => Vec::new(),
    }
}

/// The projects in which `steps` make changes of their own that can't be told.
pub fn script_projects(caller: &Caller, steps: &[Step]) -> Vec<Rc<OpenProject>> {
    let is_script = |step: &&Step| {
        matches!(step.effect, Effect::Script | Effect::PastLimit(_) | Effect::Rewrite(RewriteSource::Local))
    };
    let project_of =
        |step: &Step| caller.project_at(&caller.resolve(&step.cwd)).or_else(|| caller.project_at(&caller.cwd));
    let mut projects: Vec<_> = steps.iter().filter(is_script).filter_map(project_of).collect();
    projects.sort_by(|a, b| a.project.root.cmp(&b.project.root));
    projects.dedup_by(|a, b| a.project.root == b.project.root);
    projects.retain(|opened| opened.workspace().is_ok());
    projects
}

fn reply_to_step(caller: &Caller, opened: &OpenProject, step: &Step, so_far: &mut StepsSoFar) -> Reply {
    if let Effect::Phasegate(arguments) = &step.effect
        && arguments.first().is_some_and(|first| first == "verify")
    {
        let only_detects = arguments.iter().any(|argument| argument == "--detect");
        return if only_detects { Reply::default() } else { time_for_verify(opened) };
    }
    so_far.add(&step.effect);
    let mut verdict = judge_step(caller, opened, step, so_far);
    so_far.has_pushed |= matches!(step.effect, Effect::Push(_));
    if let (Ok(Some(Refusal { mode: Mode::Ask, .. })), Some(call)) = (&verdict, UsersCall::of(&step.effect)) {
        so_far.asked.push(call.words());
        verdict = session::note_question(&opened.store, caller.session, &so_far.asked).and(verdict);
    }
    if let Ok(Some(refusal)) = &mut verdict {
        refusal.folder = caller.folder_if_elsewhere(opened);
    }
    opened.reply(verdict)
}

/// Gathers what this kind of step is judged by, and no more.
fn judge_step(caller: &Caller, opened: &OpenProject, step: &Step, so_far: &StepsSoFar) -> Result<Verdict> {
    let repo = || Repo::around(&caller.resolve(&step.cwd));
    match (&step.effect, UsersCall::of(&step.effect)) {
        (Effect::SkippedHooks, _) => {
            // It is only for the evidence, and no reason to hold the commit.
            let _ = opened.workspace().and_then(silenced::note_unverified_commit);
            Ok(None)
        }
        (Effect::Commit(_), _) => judge_commit(opened.workspace()?, repo(), so_far),
        (Effect::Push(_) | Effect::PullRequest(_) | Effect::RemoteEdit(_), _) => {
            judge_shipping(caller, opened, &step.effect, repo().as_ref(), so_far)
        }
        // If these can't be judged, the command itself says why.
        (_, Some(UsersCall::FinishBuild)) => {
            let tests = opened.workspace().and_then(|workspace| gate_status::of(workspace, Gate::Tests));
            Ok(tests.ok().and_then(|tests| command::judge_build_finish(&tests)))
        }
        (_, Some(UsersCall::Finalize)) => {
            let verdict = opened.workspace().and_then(|workspace| {
                shipping::may_work_ship(workspace, Commits::WithAllCommitted, shipping::gates(workspace, None)?)
            });
            Ok(verdict.ok().and_then(|verdict| command::judge_finalize(&verdict)))
        }
        (effect, call) => {
            let actor = Actor { is_judge: caller.is_judge(), is_unattended: caller.is_unattended };
            let mut verdict = command::judge(effect, actor);
            if let (Some(refusal), Some(UsersCall::Accept(Gate::Tests))) = (&mut verdict, call) {
                refusal.details = opened.workspace().and_then(verification::accept::preview).unwrap_or_default();
            }
            Ok(verdict)
        }
    }
}

fn judge_commit(workspace: &Workspace, repo: Option<Repo>, so_far: &StepsSoFar) -> Result<Verdict> {
    let Some(repo) = repo else { return Ok(None) };
    if !workspace.config.guard_secrets {
        return Ok(None);
    }
    let is_allowed = |file: &str| shipping::may_hold_secrets(workspace, &repo, file);
    let mut findings = secrets::in_commit(&repo, &so_far.staged, &is_allowed)?;
    findings.secrets.extend(secrets_in_command_text(workspace, so_far));
    Ok(gate::secrets::judge(&findings))
}

/// A file that this same command writes is not on disk yet, but what goes into it is in the command.
fn secrets_in_command_text(workspace: &Workspace, so_far: &StepsSoFar) -> Vec<Secret> {
    let text = so_far.command_text;
    // An edit in place may name a secret in order to remove it.
    if text.contains("sed ") || text.contains("perl ") {
        return Vec::new();
    }
    let gets_text = |target: &&Target| {
        matches!(target.write.by, Writer::Shell(WriteKind::Append | WriteKind::Replace, _)) && !target.is_ignored()
    };
    match so_far.writes.iter().find(gets_text) {
        Some(target) if !workspace.config.secrets_allowed_in.matches(&target.write.path) => {
            // A heredoc's first line is the command's second.
            let lines: Vec<_> = text.lines().enumerate().map(|(index, line)| (index.max(1), line)).collect();
            gate::secrets::find(&target.write.path, &lines)
        }
        _ => Vec::new(),
    }
}

fn judge_shipping(
    caller: &Caller,
    opened: &OpenProject,
    effect: &Effect,
    repo: Option<&Repo>,
    so_far: &StepsSoFar,
) -> Result<Verdict> {
    let workspace = opened.workspace()?;
    let earlier = EarlierSteps {
        session: Some(caller.session),
        repo,
        branch: so_far.switched_to.as_deref().or_else(|| repo?.branch()),
        committed: so_far.committed.map(|count| &so_far.staged[..count]),
        has_written: !so_far.writes.is_empty(),
        has_pushed: so_far.has_pushed,
    };
    let Some(mut shipment) = shipment::of(workspace, effect, &earlier)? else { return Ok(None) };
    shipment.follows_edit = so_far.has_edited(opened);
    shipment.when_unconfirmed = if caller.is_unattended { WhenUnconfirmed::NobodyToAsk } else { WhenUnconfirmed::Ask };
    if earlier.committed.is_some() {
        // A commit hook may yet change the content. That is looked for once the command has run.
        let fingerprint = workspace.content()?.fingerprint().to_owned();
        session::update(&opened.store, caller.session, |session| session.shipped_fingerprint = Some(fingerprint))?;
    }
    let gates = shipping::gates(workspace, shipment.target.as_deref())?;
    let findings = match repo {
        Some(repo) => shipping::secrets_in_work(workspace, repo)?,
        None => Findings::default(),
    };
    Ok(gate::shipping::may_ship(&shipment, gates, &findings).obstacle.map(|obstacle| obstacle.refusal))
}

/// The agent's own full run of the tests becomes one that counts.
fn run_as_verify(caller: &Caller, opened: &OpenProject, command: &Command) -> Option<Reply> {
    if caller.agent.is_some() {
        return None;
    }
    let line = adoption::as_verify(opened.workspace().ok()?, &command.text, &caller.cwd)?;
    if !(command.may_be_verify)(&opened.project.root) {
        return None;
    }
    let told = format!("`{}` is run as `phasegate verify`, so that the run counts.", command.text.trim());
    Some(Reply::replacing_input(line).and(Reply::to_agent(told)).and(time_for_verify(opened)))
}

fn time_for_verify(opened: &OpenProject) -> Reply {
    let Ok(workspace) = opened.workspace() else { return Reply::default() };
    let per_suite = workspace.config.timeout_seconds;
    let time_needed = TimeNeeded {
        seconds_for_one_suite: per_suite,
        seconds_for_all_suites: per_suite * verification::suite_count(&opened.store),
    };
    Reply { time_needed: Some(time_needed), ..Reply::default() }
}
