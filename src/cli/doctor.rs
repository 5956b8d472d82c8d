//! `phasegate doctor`

use std::path::Path;
use std::process::Command;

use serde::Serialize;
use serde_json::json;

use super::install::{self, REINSTALL};
use super::output::{self, BAD, DOUBTFUL, GOOD, paint};
use super::{Exit, Json};
use crate::base::{Result, escape};
use crate::client::Client;
use crate::client::program::ClientProgram;
use crate::project::config::Config;
use crate::project::{Project, git};
use crate::verify::confine;
use crate::verify::suite::{self, Suite};
use crate::workflow::{Workspace, setup, verification};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const CORRECT_FILE: &str = "correct that file";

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

pub fn run(client: Client, cwd: &Path, format: Json) -> Result<Exit> {
    let mut checks = vec![binaries_check()];
    checks.extend(client_checks(client));
    checks.push(git_check(cwd));
    checks.push(confinement_check(cwd));
    checks.extend(project_checks(cwd));
    let is_healthy = checks.iter().all(|check| check.status != Health::Fault);
    if format.json {
        output::json(json!({"ok": is_healthy, "checks": checks}));
    } else {
        for check in &checks {
            print(check);
        }
    }
    Ok(Exit::open_if(is_healthy))
}

fn print(check: &Check) {
    let mark = match check.status {
        Health::Ok => paint(GOOD, "✓"),
        Health::Warning => paint(DOUBTFUL, "!"),
        Health::Fault => paint(BAD, "✗"),
    };
    output::styled(&format!("{mark} {:13} {}", check.name, escape::one_line(&check.detail)));
    if let Some(fix) = &check.fix {
        output::line(&format!("{:16}Fix: {fix}", ""));
    }
}

fn binaries_check() -> Check {
    const NAME: &str = "binaries";
    let Some(hook_version) = hook_version() else {
        return Check::fault(NAME, "phasegate-hook is neither beside phasegate nor on PATH", REINSTALL);
    };
    if hook_version != VERSION {
        return Check::fault(NAME, format!("phasegate is {VERSION}, but phasegate-hook is {hook_version}"), REINSTALL);
    }
    Check::ok(NAME, format!("phasegate and phasegate-hook {VERSION}"))
}

fn hook_version() -> Option<String> {
    let output = Command::new(install::hook_binary()?).arg("--version").output().ok()?;
    let printed = String::from_utf8_lossy(&output.stdout);
    Some(printed.split_whitespace().last().unwrap_or_default().to_owned())
}

fn client_checks(client: Client) -> Vec<Check> {
    let Some(program) = ClientProgram::find(client) else {
        let detail = format!("`{}` is not on PATH", client.program_name());
        let fix = format!("install {}, then run `phasegate install`", client.name());
        return vec![Check::fault(client.name(), detail, &fix)];
    };
    vec![client_version_check(client, &program), plugin_check(client, &program)]
}

fn client_version_check(client: Client, program: &ClientProgram) -> Check {
    let name = client.name();
    let version = match program.version() {
        Ok(version) => version,
        Err(error) => return Check::fault(name, error.to_string(), &format!("reinstall {name}")),
    };
    let numbers = version.split(['.', ' ']).map_while(|number| number.parse::<u32>().ok());
    if numbers.lt(client.oldest_version()) {
        let [major, minor, patch] = client.oldest_version();
        let detail =
            format!("{version} is older than {major}.{minor}.{patch}, and may answer a question that is meant for you");
        return Check::fault(name, detail, &format!("run `{}`", client.update_command()));
    }
    Check::ok(name, version)
}

fn plugin_check(client: Client, program: &ClientProgram) -> Check {
    const NAME: &str = "plugin";
    let fault = |detail: String| Check::fault(NAME, detail, "run `phasegate install`");
    let plugin = match program.installed_plugin() {
        Ok(Some(plugin)) => plugin,
        Ok(None) => return fault(format!("not registered with {}", client.name())),
        Err(error) => return fault(error.to_string()),
    };
    if plugin.is_disabled {
        return fault("registered, but disabled".to_owned());
    }
    let plugin_version = plugin.version.as_deref().unwrap_or("unknown");
    if plugin_version != VERSION {
        return fault(format!("the plugin is version {plugin_version}, but the binaries are {VERSION}"));
    }
    if let Some(errors) = plugin.load_errors {
        return fault(format!("does not load: {errors}"));
    }
    Check::ok(NAME, format!("registered and enabled, version {VERSION}"))
}

fn git_check(cwd: &Path) -> Check {
    match git::text(cwd, &["--version"]) {
        Some(version) => Check::ok("git", version),
        None => Check::warning("git", "not on PATH, so commits are not counted or scanned", "install git"),
    }
}

fn confinement_check(cwd: &Path) -> Check {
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

fn project_checks(cwd: &Path) -> Vec<Check> {
    let Some(project) = Project::find(cwd) else {
        let fix = "run `phasegate init` at the top of a project";
        return vec![Check::warning("project", "this folder has not opted in", fix)];
    };
    let mut checks = vec![Check::ok("project", project.root.display().to_string())];
    for fault in Workspace::heal(&project) {
        checks.push(Check::warning("state", fault.to_string(), "deleting .phasegate/ is always safe"));
    }
    match open_with_plan(project) {
        Ok(workspace) => checks.extend(workspace_checks(&workspace)),
        Err(error) => checks.push(Check::fault("configuration", error.to_string(), CORRECT_FILE)),
    }
    checks
}

/// Fails on a plan that can't be read, too.
fn open_with_plan(project: Project) -> Result<Workspace> {
    let workspace = Workspace::open(project)?;
    workspace.plan_facts()?;
    Ok(workspace)
}

fn workspace_checks(workspace: &Workspace) -> Vec<Check> {
    let configuration = if workspace.project.has_config { ".phasegate.yaml is valid" } else { "the defaults" };
    let mut checks = vec![Check::ok("configuration", configuration)];
    if let Err(fault) = workspace.state() {
        checks.push(Check::fault("records", fault.to_string(), CORRECT_FILE));
    }
    checks.push(permissions_check(workspace));
    checks.extend(test_checks(workspace));
    checks
}

fn permissions_check(workspace: &Workspace) -> Check {
    const NAME: &str = "permissions";
    if let Some(obstacle) = setup::obstacle(workspace) {
        Check::warning(NAME, obstacle, "fix that, then run `phasegate setup`")
    } else if setup::is_done(workspace) {
        Check::ok(NAME, "the agent runs phasegate without a prompt")
    } else {
        Check::warning(NAME, "each call of phasegate asks you", "run `phasegate setup`")
    }
}

fn test_checks(workspace: &Workspace) -> Vec<Check> {
    let detected = match verification::detected(workspace) {
        Ok(detected) => detected,
        Err(error) => return vec![Check::fault("tests", error.to_string(), CORRECT_FILE)],
    };
    let mut checks: Vec<Check> = detected.suites.iter().map(|suite| suite_check(workspace, suite)).collect();
    for fault in &detected.detection_errors {
        checks.push(Check::fault("tests", fault, CORRECT_FILE));
    }
    if checks.is_empty() {
        let fix = "set `verify.command` in .phasegate.yaml";
        checks.push(Check::warning("tests", "no test command detected, so verification is skipped", fix));
    }
    checks
}

fn suite_check(workspace: &Workspace, suite: &Suite) -> Check {
    let command = suite::one_line([(suite.dir.as_str(), suite.command.as_str())]).unwrap_or_default();
    if suite.lacks_runner(&workspace.project.root) {
        let fix = "install it, or set `verify.command` or `verify.suites` in .phasegate.yaml";
        return Check::fault("tests", format!("the runner of `{command}` is not on PATH"), fix);
    }
    Check::ok("tests", format!("`{command}`"))
}
