//! How each runner's runs are read: from recordings of the real programs, and from the programs themselves.
//!
//! Each folder of `tests/fixtures/runners` has a sample project, and a recording of each of its cases. The tests that
//! run the programs are ignored by default, since they need what `.ci/run runners` installs. With `UPDATE_RECORDINGS=1`
//! they record anew.

mod recording;
mod sample;

use std::time::Duration;

use phasegate::record::evidence::Outcome;
use phasegate::verify::process;

use recording::Recording;
use sample::Case;

fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn replay(case: &Case, recording: &Recording) -> phasegate::verify::output::ParsedRun {
    case.run(|invocation| Ok(recording.play(invocation)))
}

#[test]
fn each_recorded_run_is_read_truly() {
    let cases = Case::all();
    assert!(cases.len() > 100);
    assert_none(cases.iter().filter_map(|case| case.fault_in(&replay(case, &Recording::of(case)))).collect());
}

#[test]
fn the_text_alone_gives_the_same_outcome_and_count() {
    let mut faults = Vec::new();
    // Gradle prints no count.
    for case in Case::all().iter().filter(|case| case.runner != "gradle") {
        let mut recording = Recording::of(case);
        let with_reports = replay(case, &recording);
        recording.reports.clear();
        let without = replay(case, &recording);
        let names_a_failure =
            case.name != "fail" || without.failing.iter().any(|failure| failure.id.to_lowercase().contains("adds"));
        let has_same_count =
            !["pass", "fail", "retry"].contains(&case.name.as_str()) || without.tests == with_reports.tests;
        if without.outcome != with_reports.outcome || !has_same_count || !names_a_failure {
            faults.push(format!("{case}: {:?}, {:?} tests, {:?}", without.outcome, without.tests, without.failing));
        }
    }
    assert_none(faults);
}

#[test]
fn a_report_that_is_cut_off_or_garbled_gives_no_pass() {
    let damages: [fn(&str) -> String; 4] = [
        |_| String::new(),
        |report| report[..report.floor_char_boundary(report.len() / 2)].to_owned(),
        |report| report.trim_end().rsplit_once(['\n', '<', ',']).unwrap_or_default().0.to_owned(),
        |_| "<html>\u{0}Bad gateway</html>".to_owned(),
    ];
    let mut damaged = 0;
    for case in Case::all().iter().filter(|case| case.name == "pass") {
        for damage in damages {
            let mut recording = Recording::of(case);
            let Some(report) = recording.reports.first_mut() else { continue };
            report.content = damage(&report.content);
            let run = replay(case, &recording);
            assert_eq!(run.outcome, Outcome::Fail, "{case}");
            assert!(run.excerpt.contains("cut off or garbled"), "{case}: {}", run.excerpt);
            damaged += 1;
        }
    }
    assert!(damaged > 40);
}

/// `RUNNERS` may name some, with commas between them. It is one test, since a run's end ends every child of this process.
#[test]
#[ignore = "needs the real runners"]
fn each_real_run_is_read_truly() {
    let chosen = std::env::var("RUNNERS").ok();
    let mut faults = Vec::new();
    for case in Case::all() {
        if chosen.as_ref().is_some_and(|names| names.split(',').all(|name| name != case.runner)) {
            continue;
        }
        let run = case.run(|invocation| {
            let finished = process::run(&invocation.job, Duration::from_secs(300), false)?;
            if std::env::var_os("UPDATE_RECORDINGS").is_some() {
                Recording::take(invocation, &finished).save(&case);
            }
            Ok(finished)
        });
        faults.extend(case.fault_in(&run));
    }
    assert_none(faults);
}
