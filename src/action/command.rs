//! A command before it runs, and the facts that the rules for its steps ask for.

use std::path::Path;
use std::rc::Rc;

use super::Reply;
use super::caller::{Caller, OpenProject};
use super::write::Target;
use crate::base::{Result, clock};
use crate::gate::command::{self, Facts, UsersCall};
use crate::gate::secrets::Secret;
use crate::gate::shipping::Shipment;
use crate::gate::write::{Facts as _, Writer};
use crate::gate::{self, Refusal, Standing};
use crate::project::config::Gate;
use crate::record::activity::Act;
use crate::record::session;
use crate::shell::{self, Effect, How, PullRequest, Scope};
use crate::workflow::verification::adoption;
use crate::workflow::{secrets, shipping, standings};

pub struct Command<'a> {
    pub text: String,
    /// The reader for its shell.
    pub read: fn(&str, &Path) -> Vec<shell::Step>,
    /// It is still running when its tool call has ended.
    pub goes_on: bool,
    /// Whether, in the project at this root, `phasegate verify` could stand in for it without a prompt.
    pub may_be_verify: Box<dyn Fn(&Path) -> bool + 'a>,
}

/// What the steps so far mean for those that follow.
#[derive(Default)]
struct SoFar<'a> {
    text: &'a str,
    writes: Vec<Target<'a>>,
    rewrites: bool,
    commits: bool,
    /// Set once the command has switched branches.
    branch: Option<Option<String>>,
    staged: Vec<Scope>,
    asked: Vec<String>,
}

struct StepFacts<'a> {
    caller: &'a Caller<'a>,
    opened: &'a OpenProject,
    effect: &'a Effect,
    so_far: &'a SoFar<'a>,
}

pub fn before(caller: &Caller, command: &Command) -> Reply {
    let (text, steps) = (command.text.as_str(), (command.read)(&command.text, &caller.cwd));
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
                reply = reply.and(judge_step(caller, &opened, &step.effect, &mut so_far));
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

pub fn request(caller: &Caller, request: PullRequest) -> Reply {
    let judge =
        |opened: Rc<OpenProject>| judge_step(caller, &opened, &Effect::PullRequest(request), &mut SoFar::default());
    caller.home().map(judge).unwrap_or_default()
}

/// At the top of a monorepo, shipping ships each opted-in package that has changed.
fn projects_of(caller: &Caller, step: &shell::Step) -> Vec<Rc<OpenProject>> {
    let folder = caller.resolve(&step.cwd);
    match caller.project_at(&folder) {
        None if matches!(step.effect, Effect::Push(_) | Effect::PullRequest(_)) => {
            let has_changed = |opened: &Rc<OpenProject>| opened.workspace().map_or(true, shipping::differs_from_base);
            caller.packages(&folder).into_iter().filter(has_changed).collect()
        }
        opened => opened.into_iter().collect(),
    }
}

/// The gated projects in which `steps` run a program whose writes can't be told.
pub fn script_projects(caller: &Caller, steps: &[shell::Step]) -> Vec<Rc<OpenProject>> {
    let scripts = steps.iter().filter(|step| matches!(step.effect, Effect::Script | Effect::PastLimit(_)));
    let mut projects: Vec<_> = scripts
        .filter_map(|step| caller.project_at(&caller.resolve(&step.cwd)).or_else(|| caller.project_at(&caller.cwd)))
        .collect();
    projects.sort_by(|a, b| a.project.root.cmp(&b.project.root));
    projects.dedup_by(|a, b| a.project.root == b.project.root);
    projects.retain(|opened| opened.workspace().is_ok_and(|workspace| !workspace.is_idle()));
    projects
}

fn judge_step(caller: &Caller, opened: &OpenProject, effect: &Effect, so_far: &mut SoFar) -> Reply {
    match effect {
        Effect::Rewrite => so_far.rewrites = true,
        Effect::Switch(branch) => so_far.branch = Some(branch.clone()),
        Effect::Stage(scope) | Effect::Commit(scope) => so_far.staged.push(scope.clone()),
        Effect::Phasegate(args) if args.first().is_some_and(|first| first == "verify") => {
            return if args.iter().any(|arg| arg == "--detect") { Reply::default() } else { time_for_verify(opened) };
        }
        _ => {}
    }
    so_far.commits |= matches!(effect, Effect::Commit(_));
    let mut verdict = command::judge(effect, &StepFacts { caller, opened, effect, so_far });
    if let (Ok(Some(_)), Some(call)) = (&verdict, UsersCall::of(effect)) {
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

impl Facts for StepFacts<'_> {
    fn is_by_judge(&self) -> bool {
        self.caller.is_judge()
    }

    fn standing(&self, gate: Gate) -> Result<Standing> {
        standings::of(self.opened.workspace()?, gate)
    }

    fn shipment(&self) -> Result<Option<Shipment>> {
        let Self { opened, so_far, .. } = self;
        let branch = || so_far.branch.as_ref().map_or(opened.project.branch(), Option::as_deref);
        let shipment = match self.effect {
            Effect::PullRequest(request) => Some(shipping::of_request(opened.workspace()?, request, branch())),
            Effect::Push(push) => {
                let workspace = opened.workspace()?;
                let left_behind = || if so_far.commits { Vec::new() } else { shipping::uncommitted_work(workspace) };
                shipping::of_push(workspace, push, branch()).map(|own| Shipment { left_behind: left_behind(), ..own })
            }
            _ => None,
        };
        let is_edit =
            |own: &Target| own.opened.project.root == opened.project.root && own.is_content() && !own.is_ignored();
        Ok(shipment.map(|own| Shipment { follows_edit: so_far.rewrites || so_far.writes.iter().any(is_edit), ..own }))
    }

    fn secrets(&self) -> Result<Vec<Secret>> {
        let (workspace, text) = (self.opened.workspace()?, self.so_far.text);
        if !workspace.config.guard_secrets {
            return Ok(Vec::new());
        } else if !matches!(self.effect, Effect::Commit(_)) {
            return secrets::in_shipment(workspace);
        }
        let mut found = secrets::in_commit(workspace, &self.so_far.staged)?;
        // A file that this same command writes is not on disk yet, but what goes into it is in the command.
        let edits_in_place = text.contains("sed ") || text.contains("perl ");
        let gets_text =
            |own: &&Target| matches!(own.write.by, Writer::Shell(How::Append | How::Replace, _)) && !own.is_ignored();
        if let Some(target) = self.so_far.writes.iter().filter(|_| !edits_in_place).find(gets_text) {
            let lines: Vec<_> = text.lines().enumerate().map(|(at, line)| (at.max(1), line, true)).collect();
            found.extend(gate::secrets::find(&target.write.path, &lines));
        }
        Ok(found)
    }
}
