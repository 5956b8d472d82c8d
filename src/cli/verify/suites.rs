//! `phasegate verify`, when it runs the tests: what it prints of them.

use serde_json::{Value, json};

use super::{Reader, exit_for, print_failure};
use crate::base::{Result, counted, escape};
use crate::cli::output::{self, BOLD, DIM, paint};
use crate::cli::{Exit, Json};
use crate::client::Client;
use crate::gate::checks::{CheckStatus, Depth};
use crate::gate::verification::SuiteStatus;
use crate::gate::{State, bulleted};
use crate::record::evidence::{FailureAge, SuiteResult};
use crate::record::test_changes::TestChange;
use crate::verify::suite::{self, Suite};
use crate::workflow::Workspace;
use crate::workflow::verification::{self, Progress, Scope, VerifyReport};

const MOST_LISTED: usize = 10;

pub fn run(workspace: &Workspace, scope: Scope, depth: Depth, reader: Reader, format: Json) -> Result<Exit> {
    let progress: Option<Progress> = if reader == Reader::Person { Some(&announce) } else { None };
    let report = verification::verify(workspace, scope, depth, progress)?;
    if format.json {
        output::json(as_json(&report));
    } else {
        print(workspace.client, &report, reader);
    }
    Ok(if report.is_stale_pass() { Exit::Shut } else { exit_for(report.run.outcome) })
}

fn announce(suite: &Suite, number: usize, total: usize) {
    let title = paint(BOLD, &format!("▶ {}", escape::one_line(&suite.command)));
    output::progress(&format!("\n{title}  {}", paint(DIM, &format!("in {} · {number} of {total}", suite.dir))));
}

/// Of the suites that ran just now.
fn failed_results(report: &VerifyReport) -> impl Iterator<Item = &SuiteResult> {
    let results = report.ran.iter().filter_map(|index| report.statuses.suites[*index].result.as_ref());
    results.filter(|result| result.outcome.is_failure())
}

fn not_checked(report: &VerifyReport) -> Vec<String> {
    let not_compared = failed_results(report).filter_map(SuiteResult::why_not_compared);
    not_compared.chain(report.statuses.unchecked()).chain(report.test_changes.not_checked.clone()).collect()
}

fn as_json(report: &VerifyReport) -> Value {
    let VerifyReport { run, gate, statuses, ran, test_changes, ignored_sources } = report;
    let mut suites = Vec::new();
    // Those that are due or ran.
    let mut counting: Vec<&SuiteStatus> = Vec::new();
    for (index, status) in statuses.suites.iter().enumerate() {
        let mut entry = json!(status.summary());
        entry["ran"] = json!(ran.contains(&index));
        entry["outcome"] = json!(status.result.as_ref().map(|result| result.outcome));
        entry["log"] = json!(status.result.as_ref().and_then(|result| result.log.as_ref()));
        suites.push(entry);
        if status.is_due || ran.contains(&index) {
            counting.push(status);
        }
    }
    let results = || counting.iter().filter_map(|status| status.result.as_ref());
    let commands = counting.iter().map(|status| (status.suite.dir.as_str(), status.suite.command.as_str()));
    let tests = results().filter_map(|result| result.tests).reduce(|sum, count| sum + count);
    let failures = || failed_results(report).flat_map(|result| &result.failing);
    let old_failures = failures().filter(|failure| matches!(failure.age, FailureAge::Old | FailureAge::Known));
    json!({
        "outcome": run.outcome,
        "command": suite::one_line(commands),
        "iteration": run.iteration,
        "tests": if suites.is_empty() { Some(0) } else { tests },
        "skipped": results().map(|result| result.skipped).sum::<usize>(),
        "flaky": results().flat_map(|result| &result.flaky).collect::<Vec<_>>(),
        "ignored_sources": ignored_sources,
        "state": gate.state,
        "reason": gate.reason,
        "excerpt": failed_results(report).map(|result| result.excerpt.as_str()).collect::<Vec<_>>().join("\n\n"),
        "log": failed_results(report).chain(results()).find_map(|result| result.log.as_ref()),
        "failing": failures().map(|failure| &failure.id).collect::<Vec<_>>(),
        "failing_before": old_failures.map(|failure| &failure.id).collect::<Vec<_>>(),
        "changed_tests": test_changes.changes.iter().map(TestChange::as_json).collect::<Vec<_>>(),
        "not_checked": not_checked(report),
        "suites": suites,
        "checks": statuses.checks.iter().map(check_as_json).collect::<Vec<_>>(),
    })
}

fn check_as_json(status: &CheckStatus) -> Value {
    let mut entry = json!(status.summary());
    entry["complaints"] = json!(status.result.as_ref().map_or(&[][..], |result| &result.complaints));
    entry["log"] = json!(status.result.as_ref().and_then(|result| result.log.as_ref()));
    entry
}

/// A person saw all complaints go by, so the new ones are repeated for them too.
fn print_checks(report: &VerifyReport) {
    for status in report.statuses.due_checks().filter(|status| status.state() == State::Fail) {
        let Some(result) = &status.result else { continue };
        output::line(&format!("\nNew in {}:", status.name()));
        print_failure(&result.complaints.join("\n"), result.log.as_ref(), Reader::Program);
    }
    if report.gate.is_open() {
        let waiting = report.statuses.due_checks().filter(|status| status.result.is_none() && !status.check.may_fail);
        let slow_suites = report.statuses.due().filter(|status| status.result.is_none());
        let names =
            slow_suites.map(|status| format!("`{}`", status.suite.command)).chain(waiting.map(CheckStatus::name));
        print_list("Left for a plain `phasegate verify`, which shipping needs:", names);
    }
}

fn print(client: Client, report: &VerifyReport, reader: Reader) {
    let VerifyReport { run, gate, statuses, test_changes, .. } = report;
    let has_suites = !statuses.suites.is_empty();
    let has_several = has_suites && statuses.suites.len() + statuses.detection_errors.len() > 1;
    // A person reads up from the end, and an agent down from the start.
    if reader == Reader::Person && has_suites {
        output::styled(&format!("\n{}\n ", table(report)));
    }
    let attempt = if run.iteration > 1 { format!(" (run {})", run.iteration) } else { String::new() };
    output::line(&format!("{}: {}{attempt}", gate.state.name(), gate.reason));
    let names_each_suite = reader == Reader::Program && has_several;
    if names_each_suite {
        output::styled(&table(report));
    }
    for result in failed_results(report) {
        if names_each_suite {
            output::line(&format!("\n`{}` in {}:", result.command, result.dir));
        }
        print_failure(if result.has_only_old_failures() { "" } else { &result.excerpt }, result.log.as_ref(), reader);
        print_list("Older than this work:", result.failing_as(FailureAge::Old).map(|failure| failure.id.clone()));
        print_list("Known failures:", result.failing_as(FailureAge::Known).map(|failure| failure.id.clone()));
    }
    print_checks(report);
    let flaky = statuses.due().filter_map(|status| status.result.as_ref()).flat_map(|result| result.flaky.clone());
    print_list("Flaky, since they failed and then passed:", flaky);
    print_list("Git ignores this source, so it will not ship:", report.ignored_sources.clone());
    let (for_user, for_reviewer): (Vec<_>, Vec<_>) = test_changes.changes.iter().partition(|change| change.asks_user());
    print_list("Changed tests that the user will be asked about:", for_user.into_iter().map(TestChange::sentence));
    print_list("Changed tests that the reviewer will judge:", for_reviewer.into_iter().map(TestChange::sentence));
    print_list("Not checked:", not_checked(report));
    if !gate.is_open() {
        output::line(&gate.remedy.sentence(client, None));
    } else if !has_suites {
        output::line(
            "Nothing was verified. If there are tests, name their command as `verify.command` in .phasegate.yaml.",
        );
    }
}

fn print_list(heading: &str, items: impl IntoIterator<Item = String>) {
    let items: Vec<String> = items.into_iter().collect();
    if !items.is_empty() {
        output::line(&format!("{heading}{}", bulleted(&items, MOST_LISTED)));
    }
}

fn table(report: &VerifyReport) -> String {
    let mut rows = Vec::new();
    for (index, status) in report.statuses.suites.iter().enumerate() {
        let suite = status.summary();
        let mut counts = Vec::from_iter(suite.tests.map(|count| counted(count, "test")));
        if suite.skipped > 0 {
            counts.push(format!("{} skipped", suite.skipped));
        }
        if !suite.failing.is_empty() {
            counts.push(format!("{} failed", suite.failing.len()));
        }
        let time = match &status.result {
            Some(result) if report.ran.contains(&index) => format!("{:.1} s", result.milliseconds as f64 / 1000.0),
            Some(_) => "earlier".to_owned(),
            None => String::new(),
        };
        let command = escape::clipped(&suite.command, 50);
        let cells = [suite.dir.clone(), command, suite.word().to_owned(), counts.join(", "), time];
        rows.push((output::style_and_mark(suite.shown_state()), cells));
    }
    output::table(&rows)
}
