//! Work for subagents: which tasks are ready, what each agent is told, and what it reports.

pub mod board;
pub mod brief;
pub mod checklist;
mod outcome;
pub mod report;
pub mod report_block;
pub mod review_brief;

use crate::client::Client;

/// The plugin's own agents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Agent {
    Reviewer,
    PlanChecker,
    Implementor,
    Validator,
}

impl Agent {
    pub fn name(self) -> &'static str {
        match self {
            Agent::Reviewer => "reviewer",
            Agent::PlanChecker => "plan-checker",
            Agent::Implementor => "implementor",
            Agent::Validator => "validator",
        }
    }

    pub fn parse(client: Client, name: &str) -> Option<Self> {
        [Agent::Reviewer, Agent::PlanChecker, Agent::Implementor, Agent::Validator]
            .into_iter()
            .find(|agent| client.agent(agent.name()).eq_ignore_ascii_case(name))
    }

    /// Those that judge the work can't change it.
    pub fn only_judges(self) -> bool {
        self != Agent::Implementor
    }
}
