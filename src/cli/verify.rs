//! `phasegate verify`

use std::io::IsTerminal;
use std::path::Path;

use serde_json::json;

use super::output::{BOLD, DIM, paint};
use super::{Exit, Json, output};
use crate::base::{Error, Result, counted, escape};
use crate::gate::verification::{NO_COMMAND, SuiteStatus};
use crate::gate::{State, bulleted};
use crate::project::config::Config;
use crate::project::{Project, listing};
use crate::record::evidence::{Age, Outcome, SuiteResult};
use crate::record::test_changes::TestChange;
use crate::verify::detect;
use crate::verify::suite::{self, Suite};
use crate::verify::tree::Tree;
use crate::workflow::build_check;
use crate::workflow::orchestration::outlook::Outlook;
use crate::workflow::verification::run::{self, Verified};
use crate::workflow::{Workspace, agent_session};

const LISTED: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// Run every suite, due or not
    #[arg(long, conflicts_with_all = ["detect", "build"])]
    all: bool,
    /// Only name the suites
    #[arg(long)]
    detect: bool,
    /// Run the build check instead of the tests
    #[arg(long)]
    build: bool,
    #[command(flatten)]
    format: Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.detect {
        return name_command(cwd, args);
    }
    let live = std::io::stderr().is_terminal() && agent_session().is_none();
    let workspace = super::open(cwd)?;
    if args.build { build(&workspace, live, args.format) } else { test(&workspace, live, args) }
}

fn name_command(cwd: &Path, args: &Args) -> Result<Exit> {
    let project = Project::find(cwd).unwrap_or_else(|| Project::at(cwd));
    let config = Config::load(&project)?;
    let files = if detect::needs_no_tree(&config) { Vec::new() } else { listing::all(&project)? };
    let tree = Tree::of(&project, files.iter().map(String::as_str));
    let detected = detect::suites(&tree, &config);
    let dirs: Vec<&str> = detected.suites.iter().map(|suite| suite.dir.as_str()).collect();
    let command = if args.build { detect::build_command(&tree, &config, &dirs)? } else { detected.command() };
    let suites: Vec<_> = detected.suites.iter().map(|own| json!({"dir": own.dir, "command": own.command})).collect();
    match command {
        _ if args.format.json && args.build => output::json(json!({ "command": command })),
        _ if args.format.json => output::json(json!({"command": command, "suites": suites, "faults": detected.faults})),
        Some(_) if !args.build && suites.len() > 1 && std::io::stdout().is_terminal() => {
            let row = |own: &Suite| (output::look(State::Off), [own.dir.clone(), own.command.clone()]);
            output::styled(&output::table(&detected.suites.iter().map(row).collect::<Vec<_>>()))
        }
        Some(command) => output::line(&command),
        None if !detected.faults.is_empty() => {}
        None => output::line(if args.build { "no build command detected" } else { NO_COMMAND }),
    }
    detected.faults.iter().for_each(|fault| output::error(&Error::new(fault)));
    Ok(if detected.faults.is_empty() { Exit::Done } else { Exit::CouldNotRun })
}

fn exit(outcome: Outcome) -> Exit {
    match outcome {
        Outcome::Pass | Outcome::NoTests => Exit::Done,
        Outcome::Fail | Outcome::Timeout => Exit::Shut,
        Outcome::SetupError => Exit::CouldNotRun,
    }
}

/// A person has watched the output go by; an agent gets the part that matters.
fn print_failure(excerpt: &str, log: Option<&String>, live: bool) {
    if !live && !excerpt.is_empty() {
        output::line(&format!("\n{excerpt}\n "));
    }
    log.inspect(|log| output::line(&format!("Full output: {log}")));
}

fn test(workspace: &Workspace, live: bool, args: &Args) -> Result<Exit> {
    let announce = |suite: &Suite, number: usize, of: usize| {
        let title = paint(BOLD, &format!("▶ {}", escape::one_line(&suite.command)));
        output::progress(&format!("\n{title}  {}", paint(DIM, &format!("in {} · {number} of {of}", suite.dir))));
    };
    let verified = run::verify(workspace, args.all, live.then_some(&announce))?;
    if args.format.json {
        output::json(as_json(&verified))
    } else {
        print(&verified, live)
    }
    let Verified { run, standing, .. } = verified;
    let is_unproven = matches!(standing.state, State::Stale | State::Missing) && !run.outcome.is_failure();
    Ok(if is_unproven { Exit::Shut } else { exit(run.outcome) })
}

fn failures(verified: &Verified) -> impl Iterator<Item = &SuiteResult> {
    let results = verified.ran.iter().filter_map(|at| verified.survey.suites[*at].result.as_ref());
    results.filter(|result| result.outcome.is_failure())
}

fn not_checked(verified: &Verified) -> Vec<String> {
    failures(verified)
        .filter_map(SuiteResult::why_all_are_new)
        .chain(verified.test_changes.not_checked.clone())
        .collect()
}

fn print_list(heading: &str, items: &[String]) {
    if !items.is_empty() {
        output::line(&format!("{heading}{}", bulleted(items, LISTED)));
    }
}

fn as_json(verified: &Verified) -> serde_json::Value {
    let Verified { run, standing, survey, ran, test_changes } = verified;
    let failing = || failures(verified).flat_map(|own| &own.failing);
    let entry = |(at, own): (usize, &SuiteStatus)| {
        let (mut entry, result) = (json!(own.shown()), own.result.as_ref());
        (entry["ran"], entry["outcome"]) = (json!(ran.contains(&at)), json!(result.map(|result| result.outcome)));
        entry["log"] = json!(result.and_then(|result| result.log.as_ref()));
        entry
    };
    let counting = || survey.suites.iter().enumerate().filter(|(at, own)| own.is_due || ran.contains(at));
    let results = || counting().filter_map(|(_, own)| own.result.as_ref());
    json!({
        "outcome": run.outcome,
        "command": suite::one_line(counting().map(|(_, own)| (own.suite.dir.as_str(), own.suite.command.as_str()))),
        "iteration": run.iteration,
        "tests": results().filter_map(|own| own.tests).reduce(|a, b| a + b).or(survey.suites.is_empty().then_some(0)),
        "state": standing.state,
        "reason": standing.reason,
        "excerpt": failures(verified).map(|own| own.excerpt.as_str()).collect::<Vec<_>>().join("\n\n"),
        "log": failures(verified).chain(results()).find_map(|own| own.log.as_ref()),
        "failing": failing().map(|own| &own.id).collect::<Vec<_>>(),
        "failing_before": failing().filter(|own| own.age != Age::New).map(|own| &own.id).collect::<Vec<_>>(),
        "changed_tests": test_changes.changes.iter().map(TestChange::as_json).collect::<Vec<_>>(),
        "not_checked": not_checked(verified),
        "suites": survey.suites.iter().enumerate().map(entry).collect::<Vec<_>>(),
    })
}

fn print(verified: &Verified, live: bool) {
    let Verified { run, standing, survey, .. } = verified;
    let has_table = !survey.suites.is_empty() && (live || survey.suites.len() + survey.faults.len() > 1);
    if has_table && live {
        output::styled(&format!("\n{}\n ", table(verified)));
    }
    let attempt = if run.iteration > 1 { format!(" (run {})", run.iteration) } else { String::new() };
    output::line(&format!("{}: {}{attempt}", standing.state.name(), standing.reason));
    if has_table && !live {
        output::styled(&table(verified));
    }
    for result in failures(verified) {
        if has_table && !live {
            output::line(&format!("\n`{}` in {}:", result.command, result.dir));
        }
        print_failure(if result.is_excused() { "" } else { &result.excerpt }, result.log.as_ref(), live);
        for (age, heading) in [(Age::Old, "Older than this work:"), (Age::Known, "Known failures:")] {
            print_list(heading, &result.failing_as(age).map(|own| own.id.clone()).collect::<Vec<_>>());
        }
    }
    for (asks_user, heading) in [
        (true, "Changed tests that the user will be asked about:"),
        (false, "Changed tests that the reviewer will judge:"),
    ] {
        let own = verified.test_changes.changes.iter().filter(|own| own.asks_user() == asks_user);
        print_list(heading, &own.map(TestChange::sentence).collect::<Vec<_>>());
    }
    print_list("Not checked:", &not_checked(verified));
    if !standing.is_open() {
        output::line(&format!("Next: {}.", standing.remedy));
    } else if survey.suites.is_empty() {
        output::line(
            "Nothing was verified. If there are tests, name their command as `verify.command` in .phasegate.yaml.",
        );
    }
}

fn table(verified: &Verified) -> String {
    let row = |(at, own): (usize, &SuiteStatus)| {
        let (shown, result) = (own.shown(), own.result.as_ref());
        let failed = (!shown.failing.is_empty()).then(|| format!("{} failed", shown.failing.len()));
        let counts: Vec<String> = shown.tests.map(|count| counted(count, "test")).into_iter().chain(failed).collect();
        let time = result.map(|result| match verified.ran.contains(&at) {
            true => format!("{:.1} s", result.milliseconds as f64 / 1000.0),
            false => "earlier".to_owned(),
        });
        let look = output::look(if shown.word() == shown.state.name() { shown.state } else { State::Off });
        let word = shown.word().to_owned();
        (look, [shown.dir, escape::clipped(&shown.command, 50), word, counts.join(", "), time.unwrap_or_default()])
    };
    output::table(&verified.survey.suites.iter().enumerate().map(row).collect::<Vec<_>>())
}

fn build(workspace: &Workspace, live: bool, format: Json) -> Result<Exit> {
    let check = build_check::check(workspace, live)?;
    let advice = |(id, has_retry): &(String, bool)| match escape::shell_word(id) {
        id if *has_retry => {
            format!("The failure names files of {id}. Next: `phasegate task reopen {id}`, and dispatch it again.")
        }
        id => format!(
            "The failure names files of {id}, which has no retry left. Next: `phasegate task block {id}`, and take it \
             to the user."
        ),
    };
    if format.json {
        let tasks: Vec<&String> = check.suspects.iter().map(|(id, _)| id).collect();
        output::json(json!({
            "outcome": check.outcome,
            "command": check.command,
            "iteration": 1,
            "tests": null,
            "excerpt": check.excerpt,
            "log": check.log,
            "tasks": tasks,
        }));
    } else if let Some(command) = &check.command {
        output::line(&format!("{}: the build check `{command}`", check.outcome.name()));
        if check.outcome.is_failure() {
            print_failure(&check.excerpt, check.log.as_ref(), live);
            let advice: Vec<String> = check.suspects.iter().map(advice).collect();
            output::line(&if advice.is_empty() {
                "The failure names no finished task's files. Next: find its cause, or take it to the user.".to_owned()
            } else {
                advice.join("\n")
            });
        } else if let Some(outlook) = Outlook::of(workspace).ok().filter(|own| !own.ledger.tasks.is_empty()) {
            output::line(&format!("Next: {}.", outlook.step()));
        }
    } else {
        output::line("skipped: no build command detected; `verify.build` in .phasegate.yaml names one");
    }
    Ok(exit(check.outcome))
}
