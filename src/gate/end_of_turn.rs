//! The verification loop: whether a turn may end.

use super::verification::NO_COMMAND;
use super::{GateStatus, NextStep, Refusal, State};
use crate::client::Client;
use crate::project::config::Mode;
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
    pub is_under_way: bool,
    /// The command for which holding the turn is futile.
    pub missing_runner: Option<String>,
    /// The project's folder, if the session is elsewhere.
    pub folder: Option<&'a str>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    /// The turn ends, and the session has nothing left to answer for. The user may be told something, once.
    Settled(Option<&'static str>),
    /// The turn ends, and the user is told this.
    Told(String),
    /// The same, unless they were told of that topic before.
    ToldOnce { topic: String, text: String },
    /// The turn goes on with this instruction.
    Held(String),
}

/// Decides one Stop of a session that changed the content, and counts it in `state`.
pub fn decide(facts: &StopFacts, state: &mut StopLoop) -> Ending {
    let StopFacts { tests, max_iterations, folder, .. } = *facts;
    let verify = NextStep::calling("", "verify").words(Client::default(), folder);
    if facts.is_under_way {
        return Ending::Told("The tests are still running. Shipping stays shut until they pass.".to_owned());
    } else if let Some(command) = &facts.missing_runner {
        let text = format!(
            "This work is unverified: the runner of `{command}` is missing. Shipping stays shut until {verify} passes."
        );
        return Ending::ToldOnce { topic: "missing runner".to_owned(), text };
    }
    let since_first_hold = || facts.runs.iter().filter(|run| run.number > state.last_run_before);
    let failed_runs = since_first_hold().filter(|run| run.outcome.is_failure()).count();
    if tests.is_open()
        || tests.state == State::Unconfirmed
        || (state.held > 0
            && since_first_hold().any(|run| run.outcome == Outcome::Pass && run.edited_during_run.is_empty()))
    {
        *state = StopLoop::default();
    }
    if tests.is_open() {
        let untested =
            "No test command was detected, so this work is unverified. `verify.command` in .phasegate.yaml names one.";
        return Ending::Settled((tests.reason == NO_COMMAND).then_some(untested));
    }
    let unverified = || {
        Ending::Told(format!("This work is unverified: {}. Shipping stays shut until {verify} passes.", tests.reason))
    };
    if tests.state == State::Unconfirmed || tests.mode != Mode::Block {
        let topic = format!("tests {} {}", tests.state.name(), facts.fingerprint);
        return Ending::ToldOnce { topic, text: Refusal::explaining("Not verified: ", tests).to_string() };
    }
    let here = (facts.fingerprint.to_owned(), facts.last_run_number);
    if state.offered_choices {
        state.gave_up_on = Some(here);
        return unverified();
    }
    if state.gave_up_on.as_ref() == Some(&here) {
        // The user has had their say since the bound, and nothing has changed. That may have been "abort".
        state.offered_choices = true;
        if state.was_reminded {
            return unverified();
        }
        return Ending::Held(format!(
            "The work is still unverified: {}. If the user wants it finished, fix it and run {verify}. If they \
             chose to stop, say that it is unverified and end your turn.",
            tests.reason
        ));
    }
    if facts.asks_question {
        if tests.state == State::Fail || std::mem::replace(&mut state.held_over_question, true) {
            return unverified();
        }
        return Ending::Held(format!(
            "The tests have not run on your changes yet. Run {verify} first, then ask your question again, with the \
             result. The user has not answered it."
        ));
    }
    if state.held >= max_iterations || (state.held > 0 && failed_runs >= max_iterations) {
        state.offered_choices = true;
        state.gave_up_on = Some(here);
        return Ending::Held(format!(
            "The limit of {max_iterations} attempts is reached, and {}. Stop trying. Tell the user what is wrong and \
             put three choices to them: (1) they fix it themselves and you retry, (2) skip verification, with \
             /phasegate:skip tests, or (3) abort.",
            tests.reason
        ));
    }
    if state.held == 0 {
        state.last_run_before = facts.last_run_number;
    }
    state.held += 1;
    let attempt = format!("Not done yet ({} of {max_iterations})", state.held);
    Ending::Held(match tests.state {
        State::Fail => format!(
            "{attempt}: {}.\n{}\nNext: {}. Do not weaken the tests.",
            tests.reason,
            tests.details.join("\n"),
            tests.remedy.words(Client::default(), folder)
        ),
        _ => format!("{attempt}: you changed the source, and {}.\nNext: run {verify}.", tests.reason),
    })
}

/// Whether `message` closes by asking the user something, perhaps with a list of options after it.
pub fn asks_question(message: &str) -> bool {
    let prose: String = message.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
    let has_question = |line: &str| {
        let ends_sentence =
            |rest: &str| rest.trim_start_matches(['*', '_', ')']).chars().next().is_none_or(char::is_whitespace);
        // A question that the writer goes on to answer is none, unless it is put to the reader.
        let lower = line.to_lowercase();
        let is_put_to_reader = ["you", "should i", "shall i", "want me", "i can ", "let me know", "which"]
            .iter()
            .any(|words| lower.contains(words));
        let is_last = line.trim_end_matches(['*', '_', ')', ' ']).ends_with(['?', '？', '؟']);
        is_last || (is_put_to_reader && line.match_indices('?').any(|(at, _)| ends_sentence(&line[at + 1..])))
    };
    let is_option = |line: &&str| {
        let after_label = line.trim_start_matches(['*', '(']).trim_start_matches(|c: char| c.is_ascii_digit());
        line.starts_with("- ")
            || line.starts_with("* ")
            || after_label.starts_with(['.', ')'])
            || after_label.get(1..3) == Some(") ")
    };
    let from_end: Vec<&str> = prose.lines().rev().map(str::trim).filter(|line| !line.is_empty()).collect();
    let mut paragraphs = from_end.iter().copied().filter(|line| !is_option(line));
    let is_invitation = |line: &str| {
        ["let me know", "please confirm", "tell me"].iter().any(|start| line.to_lowercase().starts_with(start))
    };
    let closing = paragraphs.next().unwrap_or_default();
    from_end.first().is_some_and(|line| has_question(line))
        || has_question(closing)
        || (is_invitation(closing) && paragraphs.next().is_some_and(has_question))
}

#[cfg(test)]
mod tests {
    use super::asks_question;

    #[test]
    fn questions_are_told_from_statements() {
        for question in [
            "Which store?",
            "**Shall I go on?**",
            "Which?\n\n1. Memory\n2. Disk",
            "Keep it? I can do either.",
            "A or B?\n\nLet me know.",
            "どちらですか？",
        ] {
            assert!(asks_question(question), "{question}");
        }
        for statement in [
            "Done.",
            "",
            "Why did it fail? A typo. All fixed.",
            "Why did it fail? A typo.\n\nFixed it.",
            "I used `x?` here.",
            "See https://example.com/a?b=1",
            "```\nok?\n```\nDone.",
        ] {
            assert!(!asks_question(statement), "{statement}");
        }
    }
}
