//! What to do next, as data. Its commands are spelled only when it is shown, since that depends on the reader.

use crate::client::Client;
use crate::dispatch::Agent;
use crate::project::config::Gate;

#[derive(Debug, Clone, PartialEq, Eq)]
enum StepPart {
    Text(String),
    /// The arguments of a call of `phasegate`.
    Command(String),
    /// One of our skills, with any arguments.
    Skill(String),
    /// The skill with which the user waives this gate.
    Waiver(Gate),
    Agent(Agent),
}

/// The rest of a sentence that starts with "Next:", built up part by part:
/// `NextStep::from("run ").command("verify").text(", then ").skill("review")`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct NextStep(Vec<StepPart>);

impl<T: Into<String>> From<T> for NextStep {
    fn from(text: T) -> Self {
        Self::default().text(text)
    }
}

impl NextStep {
    pub fn text(self, text: impl Into<String>) -> Self {
        self.with(StepPart::Text(text.into()))
    }

    pub fn command(self, arguments: impl Into<String>) -> Self {
        self.with(StepPart::Command(arguments.into()))
    }

    pub fn skill(self, name: impl Into<String>) -> Self {
        self.with(StepPart::Skill(name.into()))
    }

    pub fn waiver(self, gate: Gate) -> Self {
        self.with(StepPart::Waiver(gate))
    }

    pub fn agent(self, agent: Agent) -> Self {
        self.with(StepPart::Agent(agent))
    }

    pub fn then(mut self, rest: impl Into<Self>) -> Self {
        self.0.extend(rest.into().0);
        self
    }

    fn with(mut self, part: StepPart) -> Self {
        self.0.push(part);
        self
    }

    pub fn offers_waiver(&self) -> bool {
        self.0.iter().any(|part| matches!(part, StepPart::Waiver(_)))
    }

    /// Its words for a reader in `client`. `folder` is the project's, as a shell word, if the reader is elsewhere.
    pub fn words(&self, client: Client, folder: Option<&str>) -> String {
        let change_folder = folder.map(|folder| format!("-C {folder} ")).unwrap_or_default();
        let spell = |part: &StepPart| match part {
            StepPart::Text(text) => text.clone(),
            StepPart::Command(arguments) => format!("`phasegate {change_folder}{arguments}`"),
            StepPart::Skill(name) => client.skill(name),
            StepPart::Waiver(gate) => client.skill(&format!("skip {}", gate.name())),
            StepPart::Agent(agent) => client.agent(agent.name()),
        };
        self.0.iter().map(spell).collect()
    }

    /// The whole sentence: "Next: run `phasegate verify`."
    pub fn sentence(&self, client: Client, folder: Option<&str>) -> String {
        format!("Next: {}.", self.words(client, folder).trim_end_matches('.'))
    }
}
