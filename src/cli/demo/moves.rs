//! The moves of the demo's agent. Each is judged as the hook would judge it, shown, and compared with the script.

use std::path::Path;
use std::process::{Command, Output};

use anstyle::Style;

use crate::action::{self, Action, Caller, Reply};
use crate::base::{Error, Result};
use crate::cli::output::{self, BAD, BOLD, DIM, DOUBTFUL, GOOD, paint};
use crate::client::Client;
use crate::dispatch::Agent;
use crate::project::git;
use crate::record::file;
use crate::shell;

/// What the hook makes of a move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Silent,
    Told,
    Asked,
    /// The turn may not end yet.
    Held,
    Denied,
}

impl Outcome {
    fn label(self) -> String {
        match self {
            Self::Silent => paint(GOOD, "passes"),
            Self::Told => paint(DOUBTFUL, "with a notice"),
            Self::Asked => paint(DOUBTFUL, "the user is asked"),
            Self::Held => paint(BAD, "the turn goes on"),
            Self::Denied => paint(BAD, "denied"),
        }
    }
}

pub struct Demo<'a> {
    client: Client,
    root: &'a Path,
    chapter: usize,
}

impl<'a> Demo<'a> {
    pub fn new(client: Client, root: &'a Path) -> Self {
        Self { client, root, chapter: 0 }
    }

    pub fn chapter(&mut self, title: &str) {
        self.chapter += 1;
        output::styled(&format!("\n{}", paint(BOLD, &format!("{}. {title}", self.chapter))));
    }

    pub fn commit(&self, message: &str) -> Result<()> {
        git::bytes(self.root, &["add", "-A"])?;
        let mut args = vec!["-c", "user.name=phasegate demo", "-c", "user.email=demo@example.invalid"];
        args.extend(["commit", "-q", "--no-gpg-sign", "-m", message]);
        git::bytes(self.root, &args)?;
        Ok(())
    }

    /// `remark` is shown after the path.
    pub fn write(&self, path: &str, content: &str, remark: &str, expected: Outcome) -> Result<()> {
        let mut reply = self.perform(Action::Write(self.root.join(path), Box::new(|_| content.to_owned())))?;
        if reply.refusals.is_empty() {
            file::replace(self.root, path.as_ref(), content.as_bytes())?;
            reply = self.perform(Action::Wrote(self.root.join(path)))?;
        }
        self.show(&format!("writes {path}{remark}"), &reply, Outcome::Told, expected)
    }

    /// The command is only judged, never run.
    pub fn try_command(&self, line: &str, expected: Outcome) -> Result<()> {
        let command = action::Command {
            text: line.to_owned(),
            read: Box::new(shell::steps),
            goes_on: false,
            may_be_verify: Box::new(|_| false),
        };
        let reply = self.perform(Action::Command(command))?;
        self.show(&format!("tries `{line}`"), &reply, Outcome::Told, expected)
    }

    pub fn end_turn(&self, expected: Outcome) -> Result<()> {
        let reply = self.perform(Action::EndOfTurn { last_message: "Done.", running_agents: Vec::new() })?;
        self.show("says \"Done.\"", &reply, Outcome::Held, expected)
    }

    pub fn get_review(&self, report: &str, expected: Outcome) -> Result<()> {
        let reviewer = Some((Agent::Reviewer, "agent"));
        action::perform(&self.caller(reviewer), Action::AgentStart)?;
        let report = Action::Report { text: report.to_owned(), can_be_refused: false };
        let reply = action::perform(&self.caller(reviewer), report)?;
        let description = format!("has {} review it", self.client.agent(Agent::Reviewer.name()));
        self.show(&description, &reply, Outcome::Told, expected)
    }

    /// Runs `phasegate`, and shows what it printed only if its exit code is not the expected one.
    pub fn run_phasegate(&self, args: &[&str], expected_code: i32) -> Result<Output> {
        let finished = Command::new(std::env::current_exe()?)
            .args(args)
            .env("NO_COLOR", "1")
            .env_remove("CLICOLOR_FORCE")
            .current_dir(self.root)
            .output()?;
        if finished.status.code() != Some(expected_code) {
            show_run(args, finished);
            return Err(Error::new(format!("the demo expected exit status {expected_code} here")));
        }
        Ok(finished)
    }

    pub fn show_phasegate(&self, args: &[&str], expected_code: i32) -> Result<()> {
        show_run(args, self.run_phasegate(args, expected_code)?);
        Ok(())
    }

    fn caller(&self, agent: Option<(Agent, &'static str)>) -> Caller<'static> {
        Caller::new(self.client, "demo", agent, Some(self.root.to_owned()))
    }

    fn perform(&self, action: Action) -> Result<Reply> {
        action::perform(&self.caller(None), action)
    }

    /// `on_agent_message` is what a message to the agent amounts to after this move.
    fn show(&self, description: &str, reply: &Reply, on_agent_message: Outcome, expected: Outcome) -> Result<()> {
        let (outcome, message) = self.outcome_and_message(reply, on_agent_message);
        output::styled(&format!("   agent {description} → {}", outcome.label()));
        if !message.is_empty() {
            quote(&format!("phasegate: {message}"));
        }
        if outcome != expected {
            return Err(Error::new(format!("the demo expected {expected:?} here")));
        }
        Ok(())
    }

    fn outcome_and_message(&self, reply: &Reply, on_agent_message: Outcome) -> (Outcome, String) {
        if let Some(denial) = reply.denial() {
            (Outcome::Denied, denial.text(self.client))
        } else if let Some(question) = reply.refusals.first() {
            (Outcome::Asked, question.text(self.client))
        } else if let Some(message) = reply.for_agent.first() {
            (on_agent_message, message.clone())
        } else if let Some(message) = reply.for_user.first() {
            (Outcome::Told, message.clone())
        } else {
            (Outcome::Silent, String::new())
        }
    }
}

fn show_run(args: &[&str], finished: Output) {
    output::line(&format!("   $ phasegate {}", args.join(" ")));
    quote(&String::from_utf8_lossy(&[finished.stdout, finished.stderr].concat()));
}

fn quote(text: &str) {
    for row in text.lines().flat_map(wrap) {
        output::styled(&format!("     {} {}", paint(DIM, "│"), paint(Style::new(), row.trim_end())));
    }
}

/// `line` in rows that fit the terminal. All but the first are indented.
fn wrap(line: &str) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut rows = Vec::new();
    let mut row = String::new();
    for word in line.split_inclusive(' ') {
        if row.chars().count() + word.chars().count() > WIDTH {
            rows.push(row);
            row = "  ".to_owned();
        }
        row.push_str(word);
    }
    rows.push(row);
    rows
}
