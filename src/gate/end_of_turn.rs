//! Whether a turn that changed the content may end.

use super::checks::Depth;
use super::{GateStatus, NextStep, Refusal, State};
use crate::client::Client;
use crate::project::config::{Gate, Mode, VerifyWhen};
use crate::record::evidence::{Outcome, Run};
use crate::record::session::StopLoop;

pub struct StopFacts<'a> {
    pub tests: &'a GateStatus,
    pub fingerprint: &'a str,
    /// This session's runs and those made outside any session, oldest first.
    pub runs: &'a [&'a Run],
    pub last_run_number: u64,
    pub asks_question: bool,
    pub max_iterations: usize,
    pub is_verify_running: bool,
    /// Why the tests can't start here, so that holding the turn would not help.
    pub cannot_start: Option<String>,
    /// Only for spelling commands.
    pub client: Client,
    /// The project's folder, if the session is elsewhere.
    pub folder: Option<&'a str>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    /// The turn ends, and its changes will hold no later turn: the gate is open, or there are no tests to run.
    Settled(Option<Notice>),
    /// The turn ends with the changes unverified, and the user gets this notice.
    Unverified(Notice),
    /// The turn goes on, with this instruction to the agent.
    Held(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    pub text: String,
    /// With a topic, it is given only once in a session.
    pub topic: Option<String>,
}

impl Notice {
    fn every_time(text: impl Into<String>) -> Self {
        Self { text: text.into(), topic: None }
    }

    fn once(topic: impl Into<String>, text: impl Into<String>) -> Self {
        Self { text: text.into(), topic: Some(topic.into()) }
    }
}

/// What may free a turn from the tests gate, before the evidence is looked at.
pub struct TurnConditions {
    pub tests_mode: Mode,
    pub plan: GateStatus,
    pub hold_turns_when: VerifyWhen,
    pub has_open_tasks: bool,
}

/// False if the tests gate is off, if the plan gate blocks, or if `verify.when` waits for open tasks.
pub fn are_tests_expected(conditions: &TurnConditions) -> bool {
    let plan_blocks = !conditions.plan.is_open() && conditions.plan.mode == Mode::Block;
    let waits_for_tasks = conditions.hold_turns_when == VerifyWhen::TasksDone && conditions.has_open_tasks;
    conditions.tests_mode != Mode::Off && !plan_blocks && !waits_for_tasks
}

/// Decides one Stop, and counts it in `stop_loop`.
pub fn decide(facts: &StopFacts, stop_loop: &mut StopLoop) -> Ending {
    let tests = facts.tests;
    if facts.is_verify_running {
        return Ending::Unverified(Notice::every_time(
            "The tests are still running. Shipping stays shut until they pass.",
        ));
    }
    if let Some(cause) = &facts.cannot_start {
        return Ending::Unverified(Notice::once(cause, facts.unverified_because(cause)));
    }
    let has_passed_meanwhile = stop_loop.held_turns > 0
        && facts
            .runs_since_first_hold(stop_loop)
            .any(|run| run.outcome == Outcome::Pass && run.edited_during_run.is_empty());
    if tests.is_open() || tests.state == State::Unconfirmed || has_passed_meanwhile {
        *stop_loop = StopLoop::default();
    }
    if tests.has_no_test_command() {
        let text =
            "No test command was detected, so this work is unverified. `verify.command` in .phasegate.yaml names one.";
        return Ending::Settled(Some(Notice::once("no test command detected", text)));
    }
    if tests.is_open() {
        return Ending::Settled(None);
    }
    // Only the user can settle an unconfirmed gate, and only `block` holds a turn.
    if tests.state == State::Unconfirmed || tests.mode != Mode::Block {
        let topic = format!("tests {} {}", tests.state.name(), facts.fingerprint);
        return Ending::Unverified(Notice::once(
            topic,
            Refusal::explaining("Not verified: ", tests).text(facts.client),
        ));
    }
    match instruction(facts, stop_loop) {
        Some(instruction) => Ending::Held(instruction),
        None => Ending::Unverified(Notice::every_time(facts.unverified_because(&tests.reason))),
    }
}

/// A prompt of the user starts the count anew. If the loop had given up, the first turn that changes nothing gets one reminder, and later ones get none.
pub fn restart_after_prompt(stop_loop: &mut StopLoop) {
    let ended = std::mem::take(stop_loop);
    stop_loop.was_reminded = ended.held_turns == 0 && ended.lets_next_stop_pass;
    stop_loop.gave_up_on = ended.gave_up_on;
}

/// What the agent is sent back with while the gate is shut. `None` once the loop's bounds let the turn go.
fn instruction(facts: &StopFacts, stop_loop: &mut StopLoop) -> Option<String> {
    let StopFacts { tests, max_iterations, .. } = *facts;
    let verify = facts.verify_command(Depth::Quick);
    let content_and_run = (facts.fingerprint.to_owned(), facts.last_run_number);
    if stop_loop.lets_next_stop_pass {
        stop_loop.gave_up_on = Some(content_and_run);
        return None;
    }
    if stop_loop.gave_up_on.as_ref() == Some(&content_and_run) {
        // The user has answered since the bound, and nothing has changed. The answer may have been "abort".
        stop_loop.lets_next_stop_pass = true;
        if stop_loop.was_reminded {
            return None;
        }
        return Some(format!(
            "The work is still unverified: {}. If the user wants it finished, fix it and run {verify}. If they \
             chose to stop, say that it is unverified and end your turn.",
            tests.reason
        ));
    }
    if facts.asks_question {
        if tests.state == State::Fail || stop_loop.held_over_question {
            return None;
        }
        stop_loop.held_over_question = true;
        return Some(format!(
            "The tests have not run on your changes yet. Run {verify} first, then ask your question again, with the \
             result. The user has not answered it."
        ));
    }
    let failed_runs = facts.runs_since_first_hold(stop_loop).filter(|run| run.outcome.is_failure()).count();
    if stop_loop.held_turns >= max_iterations || (stop_loop.held_turns > 0 && failed_runs >= max_iterations) {
        stop_loop.lets_next_stop_pass = true;
        stop_loop.gave_up_on = Some(content_and_run);
        return Some(format!(
            "The limit of {max_iterations} attempts is reached, and {}. Stop trying. Tell the user what is wrong and \
             put three choices to them: (1) they fix it themselves and you retry, (2) skip verification, with {}, or \
             (3) abort.",
            tests.reason,
            NextStep::default().waiver(Gate::Tests).words(facts.client, None)
        ));
    }
    if stop_loop.held_turns == 0 {
        stop_loop.last_run_before = facts.last_run_number;
    }
    stop_loop.held_turns += 1;
    Some(not_done_yet(facts, stop_loop.held_turns))
}

fn not_done_yet(facts: &StopFacts, attempt: usize) -> String {
    let StopFacts { tests, max_iterations, client, folder, .. } = *facts;
    let lead = format!("Not done yet ({attempt} of {max_iterations})");
    if tests.state == State::Fail {
        let next = tests.remedy.sentence(client, folder);
        format!(
            "{lead}: {}.\n{}\n{next} Do not weaken the tests or silence a check.",
            tests.reason,
            tests.details.join("\n")
        )
    } else {
        let next = NextStep::from("run ").command(Depth::Quick.command()).sentence(client, folder);
        format!("{lead}: you changed the source, and {}.\n{next}", tests.reason)
    }
}

impl StopFacts<'_> {
    fn runs_since_first_hold(&self, stop_loop: &StopLoop) -> impl Iterator<Item = &Run> {
        let last_run_before = stop_loop.last_run_before;
        self.runs.iter().copied().filter(move |run| run.number > last_run_before)
    }

    fn verify_command(&self, depth: Depth) -> String {
        NextStep::default().command(depth.command()).words(self.client, self.folder)
    }

    fn unverified_because(&self, reason: &str) -> String {
        format!(
            "This work is unverified: {reason}. Shipping stays shut until {} passes.",
            self.verify_command(Depth::Full)
        )
    }
}
