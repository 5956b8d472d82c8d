//! `phasegate doctor`

use std::path::Path;
use std::process::Command;

use serde::Serialize;
use serde_json::json;

use super::install::{self, REINSTALL};
use super::output::{self, BAD, DOUBTFUL, GOOD, paint};
use super::{Exit, Json};
use crate::base::Result;
use crate::client::program::Client;
use crate::project::config::Config;
use crate::project::{Project, git};
use crate::verify::confine;
use crate::verify::detect::Detected;
use crate::verify::suite::{self, Suite};
use crate::workflow::{Workspace, setup, verification};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Before this version, auto mode could answer a hook's question by itself.
const OLDEST_CLIENT: [u32; 3] = [2, 1, 211];

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Health {
    Ok,
    Warning,
    Fault,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    status: Health,
    detail: String,
    fix: Option<String>,
}

impl Check {
    fn ok(name: &'static str, detail: impl Into<String>) -> Self {
        Self { name, status: Health::Ok, detail: detail.into(), fix: None }
    }

    fn fault(name: &'static str, detail: impl Into<String>, fix: &str) -> Self {
        Self { status: Health::Fault, fix: Some(fix.to_owned()), ..Self::ok(name, detail) }
    }

    fn warning(name: &'static str, detail: impl Into<String>, fix: &str) -> Self {
        Self { status: Health::Warning, ..Self::fault(name, detail, fix) }
    }
}

pub fn run(cwd: &Path, format: Json) -> Result<Exit> {
    let git = git::text(cwd, &["--version"]).map_or_else(
        || Check::warning("git", "not on PATH, so commits are not counted or scanned", "install git"),
        |version| Check::ok("git", version),
    );
    let checks: Vec<Check> =
        [binaries()].into_iter().chain(client()).chain([git, confinement(cwd)]).chain(project(cwd)).collect();
    let is_sound = checks.iter().all(|check| check.status != Health::Fault);
    if format.json {
        output::json(json!({"ok": is_sound, "checks": checks}));
        return Ok(Exit::open_if(is_sound));
    }
    for check in &checks {
        let mark = match check.status {
            Health::Ok => paint(GOOD, "✓"),
            Health::Warning => paint(DOUBTFUL, "!"),
            Health::Fault => paint(BAD, "✗"),
        };
        output::styled(&format!("{mark} {:13} {}", check.name, crate::base::escape::one_line(&check.detail)));
        check.fix.as_ref().inspect(|fix| output::line(&format!("{:16}Fix: {fix}", "")));
    }
    Ok(Exit::open_if(is_sound))
}

fn binaries() -> Check {
    let asked = install::hook_binary().and_then(|hook| Command::new(hook).arg("--version").output().ok());
    match asked
        .map(|output| String::from_utf8_lossy(&output.stdout).split_whitespace().last().unwrap_or_default().to_owned())
    {
        Some(version) if version == VERSION => Check::ok("binaries", format!("phasegate and phasegate-hook {VERSION}")),
        Some(version) => {
            Check::fault("binaries", format!("phasegate is {VERSION}, but phasegate-hook is {version}"), REINSTALL)
        }
        None => Check::fault("binaries", "phasegate-hook is neither beside phasegate nor on PATH", REINSTALL),
    }
}

fn client() -> Vec<Check> {
    let Some(client) = Client::find() else {
        return vec![Check::fault(
            "Claude Code",
            "`claude` is not on PATH",
            "install Claude Code, then run `phasegate install`",
        )];
    };
    let version = match client.ask(&["--version"]) {
        Err(error) => Check::fault("Claude Code", error.to_string(), "reinstall Claude Code"),
        Ok(text) if text.split(['.', ' ']).map_while(|number| number.parse::<u32>().ok()).lt(OLDEST_CLIENT) => {
            Check::fault(
                "Claude Code",
                format!("{} is older than 2.1.211, and may answer a question that is meant for you", text.trim()),
                "run `claude update`",
            )
        }
        Ok(text) => Check::ok("Claude Code", text.trim()),
    };
    let fault = |detail: String| Check::fault("plugin", detail, "run `phasegate install`");
    let plugin = match client.plugin() {
        Err(error) => fault(error.to_string()),
        Ok(None) => fault("not registered with Claude Code".to_owned()),
        Ok(Some(plugin)) if plugin["enabled"] == false => fault("registered, but disabled".to_owned()),
        Ok(Some(plugin)) if plugin["version"] != VERSION => fault(format!(
            "the plugin is version {}, but the binaries are {VERSION}",
            plugin["version"].as_str().unwrap_or("unknown")
        )),
        Ok(Some(plugin)) if plugin["errors"].as_array().is_some_and(|errors| !errors.is_empty()) => {
            fault(format!("does not load: {}", plugin["errors"]))
        }
        Ok(Some(_)) => Check::ok("plugin", format!("registered and enabled, version {VERSION}")),
    };
    vec![version, plugin]
}

fn confinement(cwd: &Path) -> Check {
    const NAME: &str = "confinement";
    let reason = match confine::probe() {
        Ok(method) => return Check::ok(NAME, format!("the scratch copy is confined, by {}", method.name())),
        Err(reason) => reason,
    };
    let config = Project::find(cwd).and_then(|project| Config::load(&project).ok()).unwrap_or_default();
    if config.requires_confinement {
        let detail = format!("none works here ({reason}), so no failing test is run at the fork point");
        Check::warning(NAME, detail, "run `phasegate verify` before the work begins, which also shows old failures")
    } else {
        let detail = format!("none works here ({reason}), so old code can change your files and reach your servers");
        Check::warning(NAME, detail, "remove `verify.confine: false` from .phasegate.yaml, unless you accept that")
    }
}

fn project(cwd: &Path) -> Vec<Check> {
    let Some(project) = Project::find(cwd) else {
        return vec![Check::warning(
            "project",
            "this folder has not opted in",
            "run `phasegate init` at the top of a project",
        )];
    };
    let mut checks = vec![Check::ok("project", project.root.display().to_string())];
    checks.extend(
        Workspace::heal(&project)
            .iter()
            .map(|fault| Check::warning("state", fault.to_string(), "deleting .phasegate/ is always safe")),
    );
    let workspace =
        match Workspace::open(project).and_then(|workspace| workspace.plan_facts().map(drop).map(|()| workspace)) {
            Ok(workspace) => workspace,
            Err(error) => {
                return checks
                    .into_iter()
                    .chain([Check::fault("configuration", error.to_string(), "correct that file")])
                    .collect();
            }
        };
    checks.push(Check::ok(
        "configuration",
        if workspace.project.has_config { ".phasegate.yaml is valid" } else { "the defaults" },
    ));
    checks.extend(workspace.state().err().map(|fault| Check::fault("records", fault.to_string(), "correct that file")));
    checks.push(match (setup::is_done(&workspace), setup::obstacle(&workspace)) {
        (_, Some(obstacle)) => Check::warning("permissions", obstacle, "mend that, then run `phasegate setup`"),
        (true, None) => Check::ok("permissions", "the agent runs phasegate without a prompt"),
        (false, None) => Check::warning("permissions", "each call of phasegate asks you", "run `phasegate setup`"),
    });
    checks.extend(suites(&workspace));
    checks
}

fn suites(workspace: &Workspace) -> Vec<Check> {
    let detected = verification::detected(workspace)
        .unwrap_or_else(|error| Detected { suites: Vec::new(), faults: vec![error.to_string()] });
    let check = |suite: &Suite| {
        let name = format!("`{}`", suite::one_line([(suite.dir.as_str(), suite.command.as_str())]).unwrap_or_default());
        if suite.lacks_runner(&workspace.project.root) {
            let fix = "install it, or set `verify.command` or `verify.suites` in .phasegate.yaml";
            Check::fault("tests", format!("the runner of {name} is not on PATH"), fix)
        } else {
            Check::ok("tests", name)
        }
    };
    let faults = detected.faults.iter().map(|fault| Check::fault("tests", fault, "correct that file"));
    let mut checks: Vec<Check> = detected.suites.iter().map(check).chain(faults).collect();
    checks.extend(checks.is_empty().then(|| {
        let fix = "set `verify.command` in .phasegate.yaml";
        Check::warning("tests", "no test command detected, so verification is skipped", fix)
    }));
    checks
}
