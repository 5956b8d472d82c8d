//! The four gates, and what each can be set to do while it is shut.

use serde::{Deserialize, Serialize};

use crate::base::yaml;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Gate {
    Plan,
    PlanCheck,
    Tests,
    Review,
}

impl Gate {
    pub const ALL: [Gate; 4] = [Gate::Plan, Gate::PlanCheck, Gate::Tests, Gate::Review];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Gate::Plan => "plan",
            Gate::PlanCheck => "plan-check",
            Gate::Tests => "tests",
            Gate::Review => "review",
        }
    }

    /// As JSON and the configuration spell it.
    pub fn key(self) -> &'static str {
        match self {
            Gate::Plan => "plan",
            Gate::PlanCheck => "plan_check",
            Gate::Tests => "tests",
            Gate::Review => "review",
        }
    }

    pub fn aliases(self) -> &'static [&'static str] {
        match self {
            Gate::Tests => &["verify", "test", "verification"],
            Gate::Plan | Gate::PlanCheck | Gate::Review => &[],
        }
    }

    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|gate| gate.is_called(word))
    }

    fn is_called(self, word: &str) -> bool {
        yaml::same_key(self.key(), word) || self.aliases().iter().any(|alias| yaml::same_key(alias, word))
    }
}

/// What a gate does while it is shut, from the most lenient to the strictest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Off,
    Warn,
    Ask,
    Block,
}
