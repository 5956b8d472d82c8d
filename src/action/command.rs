//! A command before it runs, and the facts that the rules for its steps ask for.

use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;

use super::Reply;
use super::caller::{Caller, OpenProject};
use super::write::Target;
use crate::base::{Result, clock};
use crate::gate::command::{self, Facts, UsersCall};
use crate::gate::secrets::Findings;
use crate::gate::shipping::Shipment;
use crate::gate::write::Writer;
use crate::gate::{self, GateStatus, Refusal};
use crate::project::config::{Gate, Mode};
use crate::project::repo::Repo;
use crate::record::activity::Act;
use crate::record::session;
use crate::shell::{self, Effect, How, Origin, Scope, Step};
use crate::workflow::verification::adoption;
use crate::workflow::{gate_status, secrets, shipping};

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
        const MAX_ALIAS_DEPTH: usize = 5;
        let spelled_out = |step: Step| {
            let meaning = |name: &str| {
                let repo =
                    Repo::around(&caller.resolve(&step.cwd)).filter(|_| !projects_of(caller, &step).is_empty())?;
                repo.settings().get(&format!("alias.{}", name.to_lowercase())).map(str::to_owned)
            };
            match &step.effect {
                Effect::Alias(name, rest) => {
                    meaning(name).map(|own| shell::steps(&shell::alias_line(&own, rest), &step.cwd)).unwrap_or_default()
                }
                _ => vec![step],
            }
        };
        (0..MAX_ALIAS_DEPTH)
            .fold((self.read)(&self.text, &caller.cwd), |steps, _| steps.into_iter().flat_map(spelled_out).collect())
    }
}

/// What the steps so far mean for those that follow.
#[derive(Default)]
struct SoFar<'a> {
    text: &'a str,
    writes: Vec<Target<'a>>,
    rewrites: bool,
    /// How many of `staged` came before the last commit.
    committed: Option<usize>,
    has_pushed: bool,
    /// Set once the command has switched branches.
    branch: Option<Option<String>>,
    staged: Vec<Scope>,
    asked: Vec<String>,
}

struct StepFacts<'a> {
    caller: &'a Caller<'a>,
    opened: &'a OpenProject,
    step: &'a Step,
    repo: OnceCell<Option<Repo>>,
    so_far: &'a SoFar<'a>,
}

pub fn before(caller: &Caller, command: &Command) -> Reply {
    let (text, steps) = (command.text.as_str(), command.steps(caller));
    if let Some(opened) = caller.project_at(&caller.cwd) {
        session::drop_question(&opened.store, caller.session);
    }
    let (mut reply, mut so_far) = (Reply::default(), SoFar { text, ..SoFar::default() });
    for step in &steps {
        if let Effect::Write(path, how) = &step.effect {
            let Some(target) = Target::of(caller, path, Writer::Shell(*how, text)) else { continue };
            reply = reply.and(target.judge());
            so_far.writes.push(target);
        } else {
            for opened in projects_of(caller, step) {
                reply = reply.and(judge_step(caller, &opened, step, &mut so_far));
            }
        }
        if reply.denial().is_some() {
            return reply;
        }
    }
    let scripts = script_projects(caller, &steps);
    if let Some(adopted) =
        scripts.first().filter(|_| so_far.writes.is_empty()).and_then(|opened| adopt(caller, opened, command))
    {
        return reply.and(adopted);
    }
    // A command that only reads has nothing to track, so a failure here is not worth a notice on each one.
    scripts.iter().for_each(|opened| drop(caller.note(opened, &Act::ScriptStarted(clock::file_time()))));
    so_far.writes.iter().fold(reply, |reply, target| reply.and(target.note()))
}

/// At the top of a monorepo, shipping ships each opted-in package that has changed.
pub(super) fn projects_of(caller: &Caller, step: &Step) -> Vec<Rc<OpenProject>> {
    let folder = caller.resolve(&step.cwd);
    match caller.project_at(&folder) {
        None if matches!(step.effect, Effect::Push(_) | Effect::PullRequest(_) | Effect::Alias(..)) => {
            let has_changed = |opened: &Rc<OpenProject>| opened.workspace().map_or(true, shipping::differs_from_base);
            caller.packages(&folder).into_iter().filter(has_changed).collect()
        }
        // The allow rule of the session's project covers these wherever they run.
        None if matches!(UsersCall::of(&step.effect), Some(UsersCall::Install | UsersCall::Uninstall)) => {
            caller.home().into_iter().collect()
        }
        opened => opened.into_iter().collect(),
    }
}

/// The projects in which `steps` make changes of their own that can't be told.
pub fn script_projects(caller: &Caller, steps: &[Step]) -> Vec<Rc<OpenProject>> {
    let scripts = steps
        .iter()
        .filter(|step| matches!(step.effect, Effect::Script | Effect::PastLimit(_) | Effect::Rewrite(Origin::Own)));
    let mut projects: Vec<_> = scripts
        .filter_map(|step| caller.project_at(&caller.resolve(&step.cwd)).or_else(|| caller.project_at(&caller.cwd)))
        .collect();
    projects.sort_by(|a, b| a.project.root.cmp(&b.project.root));
    projects.dedup_by(|a, b| a.project.root == b.project.root);
    projects.retain(|opened| opened.workspace().is_ok());
    projects
}

fn judge_step(caller: &Caller, opened: &OpenProject, step: &Step, so_far: &mut SoFar) -> Reply {
    let effect = &step.effect;
    match effect {
        Effect::Rewrite(_) => so_far.rewrites = true,
        Effect::Switch(branch) => so_far.branch = Some(branch.clone()),
        Effect::Stage(scope) | Effect::Commit(scope) => so_far.staged.push(scope.clone()),
        Effect::Phasegate(args) if args.first().is_some_and(|first| first == "verify") => {
            return if args.iter().any(|arg| arg == "--detect") { Reply::default() } else { time_for_verify(opened) };
        }
        _ => {}
    }
    if matches!(effect, Effect::Commit(_)) {
        so_far.committed = Some(so_far.staged.len());
    }
    let mut verdict = command::judge(effect, &StepFacts { caller, opened, step, repo: OnceCell::new(), so_far });
    so_far.has_pushed |= matches!(effect, Effect::Push(_));
    if let (Ok(Some(Refusal { mode: Mode::Ask, .. })), Some(call)) = (&verdict, UsersCall::of(effect)) {
        so_far.asked.push(call.words());
        verdict = session::note_question(&opened.store, caller.session, &so_far.asked).and(verdict);
    }
    opened.reply(verdict.map(|verdict| verdict.map(|refusal| Refusal { folder: caller.way_to(opened), ..refusal })))
}

/// The agent's own full run of the tests becomes one that counts.
fn adopt(caller: &Caller, opened: &OpenProject, command: &Command) -> Option<Reply> {
    let line =
        adoption::as_verify(opened.workspace().ok().filter(|_| caller.agent.is_none())?, &command.text, &caller.cwd)?;
    let told = format!("`{}` is run as `phasegate verify`, so that the run counts.", command.text.trim());
    (command.may_be_verify)(&opened.project.root)
        .then(|| Reply::instead(line).and(Reply::to_agent(told)).and(time_for_verify(opened)))
}

fn time_for_verify(opened: &OpenProject) -> Reply {
    let limit = opened.workspace().ok().map(|workspace| workspace.config.timeout_seconds);
    Reply { seconds: limit.map(|limit| limit..limit * adoption::suite_count(&opened.store)), ..Reply::default() }
}

impl StepFacts<'_> {
    fn repo(&self) -> Option<&Repo> {
        self.repo.get_or_init(|| Repo::around(&self.caller.resolve(&self.step.cwd))).as_ref()
    }
}

impl Facts for StepFacts<'_> {
    fn is_unattended(&self) -> bool {
        self.caller.is_unattended
    }

    fn is_by_judge(&self) -> bool {
        self.caller.is_judge()
    }

    fn standing(&self, gate: Gate, target: Option<&str>) -> Result<GateStatus> {
        gate_status::toward(self.opened.workspace()?, gate, target)
    }

    fn shipment(&self) -> Result<Option<Shipment>> {
        let Self { caller, opened, so_far, step, .. } = self;
        if !matches!(step.effect, Effect::Push(_) | Effect::PullRequest(_) | Effect::RemoteEdit(_)) {
            return Ok(None);
        }
        let (workspace, repo) = (opened.workspace()?, self.repo());
        let before = shipping::Before {
            session: caller.session,
            repo,
            branch: so_far.branch.as_ref().map_or_else(|| repo?.branch(), |told| told.as_deref().or(Some("?"))),
            committed: so_far.committed.map(|count| &so_far.staged[..count]),
            has_written: !so_far.writes.is_empty(),
            has_pushed: so_far.has_pushed,
        };
        let Some(shipment) = shipping::of(workspace, &step.effect, &before)? else { return Ok(None) };
        if before.committed.is_some() {
            let fingerprint = Some(workspace.content()?.fingerprint().to_owned());
            session::update(&opened.store, caller.session, |session| session.shipped_fingerprint = fingerprint)?;
        }
        let is_edit =
            |own: &Target| own.opened.project.root == opened.project.root && own.is_content() && !own.is_ignored();
        let follows_edit = so_far.rewrites || so_far.writes.iter().any(is_edit);
        Ok(Some(Shipment { follows_edit, is_unattended: caller.is_unattended, ..shipment }))
    }

    fn secrets(&self) -> Result<Findings> {
        let workspace = self.opened.workspace()?;
        let text = self.so_far.text;
        if !workspace.config.guard_secrets {
            return Ok(Findings::default());
        }
        let Some(repo) = self.repo() else { return Ok(Findings::default()) };
        let is_allowed =
            |file: &str| workspace.config.secrets_allowed_in.matches(&workspace.project.relative(&repo.top.join(file)));
        let mut findings = match &self.step.effect {
            Effect::Commit(_) => secrets::in_commit(repo, &self.so_far.staged, &is_allowed)?,
            _ => secrets::in_shipment(workspace, &is_allowed)?,
        };
        // A file that this same command writes is not on disk yet, but what goes into it is in the command.
        let edits_in_place = text.contains("sed ") || text.contains("perl ");
        let gets_text =
            |own: &&Target| matches!(own.write.by, Writer::Shell(How::Append | How::Replace, _)) && !own.is_ignored();
        if let Some(target) =
            self.so_far.writes.iter().filter(|_| !edits_in_place && self.so_far.committed.is_some()).find(gets_text)
            && !is_allowed(&target.write.path)
        {
            let lines: Vec<_> = text.lines().enumerate().map(|(at, line)| (at.max(1), line)).collect();
            findings.secrets.extend(gate::secrets::find(&target.write.path, &lines));
        }
        Ok(findings)
    }
}
