//! The report with which one of our agents ends.

use super::Reply;
use super::caller::Caller;
use super::subagent::{Subagent, unbound_tasks, with_subagent};
use crate::base::Result;
use crate::dispatch::{Agent, report};
use crate::gate::Refusal;
use crate::plan;
use crate::project::config::Mode;
use crate::record::{log, session};
use crate::workflow::orchestration::target;
use crate::workflow::{active_plan, orchestration, plan_check, review};

enum ReportOutcome {
    /// With what was recorded, or why nothing was.
    Understood(String),
    /// With what is wrong with it.
    Unreadable(String),
}

pub fn receive(caller: &Caller, text: &str, can_be_refused: bool) -> Result<Reply> {
    with_subagent(caller, |subagent| {
        let state = subagent.update_state(|state| state.clone())?;
        if state.reported {
            return Ok(Reply::default());
        }
        let outcome = match subagent.agent {
            Agent::Reviewer => record_review(subagent, text, &state)?,
            Agent::PlanChecker => record_plan_check(subagent, text, &state)?,
            Agent::Implementor | Agent::Validator => record_task_report(subagent, text)?,
        };
        let message = match outcome {
            ReportOutcome::Understood(message) => message,
            ReportOutcome::Unreadable(fault) if state.asked_to_restate => give_up(subagent, &fault)?,
            ReportOutcome::Unreadable(fault) => return ask_to_restate(subagent, &fault, can_be_refused),
        };
        keep_for_main_thread(subagent, &message)?;
        Ok(Reply::to_user(message))
    })
}

fn ask_to_restate(subagent: &Subagent, fault: &str, can_be_refused: bool) -> Result<Reply> {
    subagent.update_state(|state| state.asked_to_restate = true)?;
    let request = format!(
        "Your report can't be read: {fault}. Restate it as one YAML block with the keys from your instructions, and \
         put nothing after it."
    );
    Ok(if can_be_refused { Reply::refusing(Refusal::new(Mode::Block, request)) } else { Reply::to_agent(request) })
}

/// For a second report that can't be read. It frees the agent's task, and says what happened.
fn give_up(subagent: &Subagent, fault: &str) -> Result<String> {
    let workspace = subagent.workspace;
    let message = format!("The report of {} can't be read ({fault}), so it counts for nothing.", full_name(subagent));
    workspace.log(log::LogKind::Verdict, None, &message);
    let tasks = subagent.tasks_of_its_kind()?;
    match subagent.bound_task(&tasks) {
        Some(task) => Ok(format!("{message} {}", orchestration::release(workspace, task, true)?)),
        None => Ok(message),
    }
}

/// The main thread is told when its call of the agent returns: see `dispatch::tell_outcome_of_report`.
fn keep_for_main_thread(subagent: &Subagent, message: &str) -> Result<()> {
    session::update(&subagent.workspace.store, subagent.session, |session| {
        if subagent.agent == Agent::Reviewer {
            session.last_closing_line.has_unreported_review = true;
        }
        let state = session.agents.entry(subagent.id.to_owned()).or_default();
        state.reported = true;
        state.news = Some((full_name(subagent), message.to_owned()));
    })
}

fn full_name(subagent: &Subagent) -> String {
    subagent.workspace.client.agent(subagent.agent.name())
}

fn record_review(subagent: &Subagent, text: &str, state: &session::AgentState) -> Result<ReportOutcome> {
    let (lenses, judgement) = match report::review(text, &state.lenses) {
        Ok(review) => review,
        Err(fault) => return Ok(ReportOutcome::Unreadable(fault)),
    };
    let message = match &state.fingerprint {
        Some(fingerprint) => review::record(subagent.workspace, fingerprint, &lenses, &judgement)?,
        None => "The reviewer's start was not seen, so its report can't be tied to any content. Review again.".into(),
    };
    Ok(ReportOutcome::Understood(message))
}

fn record_plan_check(subagent: &Subagent, text: &str, state: &session::AgentState) -> Result<ReportOutcome> {
    let workspace = subagent.workspace;
    let judgement = match report::plan_check(text) {
        Ok(judgement) => judgement,
        Err(fault) => return Ok(ReportOutcome::Unreadable(fault)),
    };
    let Some(feature) = &workspace.feature else { return Ok(ReportOutcome::Understood(String::new())) };
    let plan = active_plan::load(workspace, feature)?;
    if state.fingerprint.as_ref().is_some_and(|at_start| *at_start != plan.fingerprint()) {
        let message = "The plan changed while it was being judged, so that report is not recorded.";
        return Ok(ReportOutcome::Understood(message.to_owned()));
    }
    let findings = plan::check(&plan, &workspace.config.check);
    let history = plan_check::record(workspace, feature, &plan, &findings, Some(&judgement))?;
    let verdict = match history.rejection {
        None => "passed the plan",
        Some(_) if judgement.passed => "passed the plan, but the earlier rejection stands until the plan changes",
        Some(_) => "rejected the plan",
    };
    let escalation = plan_check::escalation(&history).unwrap_or_default().words(workspace.client, None);
    let message = format!("The plan checker {verdict} (iteration {}). {escalation}", history.iteration);
    Ok(ReportOutcome::Understood(message))
}

fn record_task_report(subagent: &Subagent, text: &str) -> Result<ReportOutcome> {
    let workspace = subagent.workspace;
    let parse = if subagent.agent == Agent::Implementor { report::implementation } else { report::validation };
    let (task_name, report) = match parse(text) {
        Ok(parsed) => parsed,
        Err(fault) => return Ok(ReportOutcome::Unreadable(fault)),
    };
    let tasks = subagent.tasks_of_its_kind()?;
    let unbound = unbound_tasks(&tasks);
    let named_id = task_name.and_then(|name| target::named(workspace, &name).ok()).map(|task| task.id);

    let id = if let Some(task) = subagent.bound_task(&tasks) {
        if let Some(named_id) = named_id
            && named_id != task.id
        {
            return Ok(ReportOutcome::Unreadable(format!("it names {named_id}, but your task is {}", task.id)));
        }
        task.id.clone()
    } else if let Some(id) = named_id {
        if !unbound.iter().any(|task| task.id == id) && !target::takes_late_report(workspace, &id)? {
            return Ok(ReportOutcome::Understood(format!(
                "A report on {id} came from an agent that does not have that task, so it is not recorded."
            )));
        }
        id
    } else if let [task] = unbound.as_slice() {
        task.id.clone()
    } else {
        return Ok(ReportOutcome::Unreadable("`task` names no task of the plan".to_owned()));
    };
    Ok(ReportOutcome::Understood(orchestration::record_report(workspace, &id, report)?))
}
