//! `.phasegate.yaml`: every key is optional, and an unknown one is an error.
//!
//! To add an option, add it to the list below and to `docs/configuration.md`, and run
//! `UPDATE_DOCS=1 cargo test --test gates manual`, which writes the JSON Schema.

mod declare;
mod gates;
mod globs;
mod schema;
mod section;
mod suites;
mod values;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::{CONFIG_FILE, Project};
use crate::base::{Error, Result, yaml};
use crate::plan::{self, Severity};
use declare::declare_config;
pub use gates::{Gate, Mode};
pub use globs::Globs;
pub use schema::json_schema;
use section::{Section, TOP_LEVEL};
pub use suites::ConfiguredSuite;
use suites::{CheckList, SuiteList};
use values::{
    AtLeast, Boolean, BranchName, Folders, KnownVersion, OneOf, Optional, Patterns, RuleSeverities, Text, ValueType,
};

pub const FORMAT_VERSION: usize = 1;

/// When the verification loop starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VerifyWhen {
    Change,
    TasksDone,
}

const MODE: OneOf<Mode> =
    OneOf(&[("block", Mode::Block), ("ask", Mode::Ask), ("warn", Mode::Warn), ("off", Mode::Off)]);
const WHEN: OneOf<VerifyWhen> = OneOf(&[("change", VerifyWhen::Change), ("tasks-done", VerifyWhen::TasksDone)]);

declare_config! {
    section TOP_LEVEL {
        /// The format of this file.
        "version": KnownVersion => pub version: usize = FORMAT_VERSION;
    }

    /// What each gate does while it is shut.
    section "gates" {
        /// The gate on writing source without a plan.
        "plan": MODE => plan_mode: Mode = Mode::Block;
        /// The gate on building from a plan with errors. By default it blocks on a task folder, and otherwise warns.
        "plan_check": Optional(MODE) => plan_check_mode: Option<Mode> = None;
        /// The gate on ending a turn or shipping without passing tests.
        "tests": MODE => tests_mode: Mode = Mode::Block;
        /// The gate on shipping without a review.
        "review": MODE => review_mode: Mode = Mode::Block;
    }

    section TOP_LEVEL {
        /// The branch that shipping goes to.
        "base_branch": Optional(BranchName) => pub base_branch: Option<String> = None;
        /// More folders that hold plans.
        "plans": Folders => pub plans: Vec<String> = Vec::new();
        /// Source that needs no plan.
        "exempt": Patterns => pub exempt: Globs = Globs::default();
        /// Markdown that counts as source.
        "source": Patterns => pub source: Globs = Globs::default();
    }

    /// Running the tests.
    section "verify" {
        /// The test command.
        "command": Optional(Text) => test_command: Option<String> = None;
        /// The suites, in place of those that are detected.
        "suites": SuiteList => pub suites: Vec<ConfiguredSuite> = Vec::new();
        /// The linters, type checkers, formatters and builds, in place of those that are detected. With false, none.
        "checks": Optional(CheckList) => pub checks: Option<Vec<ConfiguredSuite>> = None;
        /// Run failing tests at the fork point too, in a scratch copy, to tell old failures from new ones.
        "compare": Boolean => pub reruns_at_fork_point: bool = true;
        /// With false, the scratch copy runs unconfined on a system that can't confine it. Old code can then change
        /// your files and reach your servers.
        "confine": Boolean => pub requires_confinement: bool = true;
        /// Run the agent's own full test run as `phasegate verify`.
        "adopt": Boolean => pub adopts_runs: bool = true;
        /// The build check.
        "build": Optional(Text) => pub build_command: Option<String> = None;
        /// The limit for one run.
        "timeout_seconds": AtLeast(1) => pub timeout_seconds: usize = 300;
        /// How often a turn is held.
        "max_iterations": AtLeast(1) => pub max_iterations: usize = 5;
        /// When turns start to be held.
        "when": WHEN => pub hold_turns_when: VerifyWhen = VerifyWhen::Change;
    }

    /// Checking plans.
    section "check" {
        /// Make errors of the rules on completeness, testability and clarity.
        "strict": Boolean => strict: bool = plan::CheckOptions::default().strict;
        /// The tokens that one task's context may take.
        "context_budget": AtLeast(1) => context_budget: usize = plan::CheckOptions::default().context_budget;
        /// The severity of each rule.
        "rules": RuleSeverities => rule_severities: BTreeMap<String, Option<Severity>> = BTreeMap::new();
    }

    /// Building tasks with subagents.
    section "orchestrate" {
        /// Retries of a task before it is blocked.
        "max_retries": AtLeast(0) => pub max_retries: usize = 2;
    }

    /// The two guards.
    section "guards" {
        /// Deny committing or shipping a key or token.
        "secrets": Boolean => pub guard_secrets: bool = true;
        /// Files in which what looks like a secret is none.
        "secrets_allowed_in": Patterns => pub secrets_allowed_in: Globs = Globs::default();
        /// Deny Angular artifacts made by hand.
        "angular": Boolean => pub guard_angular: bool = true;
    }

    derived {
        /// The section `check`, as the plan checker takes it.
        pub check: plan::CheckOptions;
        /// The file that this was parsed from.
        text: String;
    }
}

impl Config {
    pub fn load(project: &Project) -> Result<Self> {
        Self::load_or_reuse(project, &Self::default())
    }

    /// Spares parsing where the file is the same as that of `known`, as in the checkouts of one repository.
    pub fn load_or_reuse(project: &Project, known: &Self) -> Result<Self> {
        if !project.has_config {
            return Ok(Self::default());
        }
        let text = read_file(project)?;
        if text == known.text { Ok(known.clone()) } else { Self::parse(&text) }
    }

    pub fn parse(text: &str) -> Result<Self> {
        let mut config = Self::default();
        if text.lines().all(is_blank_or_comment) {
            return Ok(config);
        }
        let tree = yaml::parse(text, Path::new(CONFIG_FILE), 1)?;
        let file = Section::top_level(text, &tree);
        // The version comes first: a newer file may well have keys that are unknown here.
        KnownVersion.read(file, "version")?;
        check_keys(file)?;
        config.read_options(file)?;

        if let Some(command) = &config.test_command {
            config.suites = vec![ConfiguredSuite::at_root(command)];
        }
        config.check = plan::CheckOptions {
            strict: config.strict,
            context_budget: config.context_budget,
            rules: config.rule_severities.clone(),
        };
        config.text = text.to_owned();
        Ok(config)
    }

    /// For one suite, or the build check.
    pub fn time_limit(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds as u64)
    }

    /// The mode of `gate` for a plan of `format`.
    pub fn mode(&self, gate: Gate, format: Option<plan::Format>) -> Mode {
        match gate {
            Gate::Plan => self.plan_mode,
            Gate::PlanCheck if format == Some(plan::Format::Taskfolder) => self.plan_check_mode.unwrap_or(Mode::Block),
            Gate::PlanCheck => self.plan_check_mode.unwrap_or(Mode::Warn),
            Gate::Tests => self.tests_mode,
            Gate::Review => self.review_mode,
        }
    }
}

/// The project's file. A linked worktree that has none uses that of its main checkout.
fn read_file(project: &Project) -> Result<String> {
    if let Some(text) = project.read(CONFIG_FILE)? {
        return Ok(text);
    }
    if !project.root.join(CONFIG_FILE).is_symlink()
        && let Some(main_checkout) = project.main()
        && let Some(text) = main_checkout.read(CONFIG_FILE)?
    {
        return Ok(text);
    }
    Err(Error::in_file(Path::new(CONFIG_FILE), "is a link to nothing"))
}

fn is_blank_or_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.is_empty() || line.starts_with('#')
}

/// Fails on the first key that is unknown or given twice.
fn check_keys(file: Section<'_>) -> Result<()> {
    let mut top_level_keys = Vec::new();
    for (name, keys) in Config::SECTIONS {
        if *name == TOP_LEVEL {
            top_level_keys.extend_from_slice(keys);
        } else {
            top_level_keys.push(*name);
        }
    }
    file.check_keys(&top_level_keys)?;
    for (name, keys) in Config::SECTIONS {
        if *name != TOP_LEVEL {
            file.section(name).check_keys(keys)?;
        }
    }
    Ok(())
}
