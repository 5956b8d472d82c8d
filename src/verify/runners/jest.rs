//! Jest, also behind `react-scripts`.

use std::fs::File;
use std::io::BufReader;

use serde::Deserialize;

use super::{Replay, Runner, Summary, Text, any_line_has, npm};
use crate::base::{Result, paths};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::isolation::node;
use crate::verify::launch::Launch;
use crate::verify::lines::{self, Pattern, Tally};
use crate::verify::report::Format;
use crate::verify::suite::Suite;

const SUMMARY: &str = r"^Tests: +\d+ .*total$";

pub static RUNNER: Runner = Runner {
    name: "jest",
    programs: &["jest", "react-scripts"],
    detect: |folder| {
        let has_tests = || folder.files().any(|path| (RUNNER.is_test)(folder, path));
        Ok((npm::depends_on(folder, "jest")? && has_tests()).then(|| Suite::running("npx jest", "jest")))
    },
    is_guess: true,
    prepare,
    replay: Some(Replay { word: "jest", isolate: node::isolate, narrow: node::only_failing_files, prove: |_| Ok(()) }),
    text: Text {
        summaries: &[Summary::Elsewhere(SUMMARY, |lines| lines::below_files(lines, "Test Suites:", SUMMARY))],
        failing,
        failure_start: &[r"^\s*● [^C]"],
        no_tests: &["^No tests found, exiting"],
        gave_up: &["^● Validation Error", "^Error: Jest: ", r"^\s+at .*[/\\]jest-config[/\\]"],
        other_failure: &[r#"^Jest: .*coverage threshold"#],
        fails_under_ci: |lines| any_line_has(lines, "New snapshot was not written"),
        ci_advice: "Jest then writes no new snapshot. Run it once yourself, with `--ci=false`, to write it",
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(launch: &mut Launch) {
    if launch.script.contains("--json") || launch.script.contains("--outputFile") {
        return;
    }
    for program in [&["jest"][..], &["react-scripts", "test"]] {
        launch.pass(program, |launch| {
            vec!["--json".into(), format!("--outputFile={}", launch.report(Format::Own(read_report)))]
        });
    }
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let (heading, test) = (Pattern::new(r"^ ?FAIL +(?:\S+ +)?(?:\./)?(\S+\.\w+)")?, Pattern::new(r"^  ● (.+)$")?);
    let (mut file, mut found) = ("", Vec::new());
    for (at, line) in lines.iter().enumerate() {
        file = heading.groups(line).map_or(file, |[own]| own);
        let id = match test.groups(line) {
            None | Some(["Console"]) => continue,
            Some(["Test suite failed to run"]) => file.to_owned(),
            Some([name]) => format!("{file} > {}", name.replace(" › ", " > ")),
        };
        found.push(Failure::new(&id, lines::next_text(&lines[at + 1..], |_| true)));
    }
    Ok(found)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Report {
    test_results: Vec<TestFile>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TestFile {
    name: std::path::PathBuf,
    status: Status,
    message: Gist,
    assertion_results: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Test {
    ancestor_titles: Vec<Box<str>>,
    title: Box<str>,
    status: Status,
    failure_messages: Option<Vec<Gist>>,
}

#[derive(Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum Status {
    Passed,
    Failed,
    #[serde(other)]
    NotRun,
}

/// The line of a message that says what is wrong. The rest, with its stack, is dropped as it is read.
#[derive(Deserialize)]
#[serde(from = "String")]
struct Gist(Failure);

impl From<String> for Gist {
    fn from(text: String) -> Self {
        let text = anstream::adapter::strip_str(&text).to_string();
        let lines: Vec<&str> = text.lines().take(8).map(str::trim).filter(|line| !line.is_empty()).collect();
        let told = lines.into_iter().filter(|line| !line.starts_with('●')).take_while(|line| !line.starts_with("at "));
        let whole = text.split("\n    at ").next().unwrap_or_default();
        Self(Failure::new("", &told.take(3).collect::<Vec<_>>().join(" ")).caused_by(whole))
    }
}

fn read_report(folder: &Folder, source: BufReader<File>, tally: &mut Tally) -> Option<()> {
    for file in serde_json::from_reader::<_, Report>(source).ok()?.test_results {
        let path = paths::relative(&folder.full(), &file.name);
        if file.status == Status::Failed && file.assertion_results.iter().all(|test| test.status != Status::Failed) {
            tally.add(Some(file.message.0.of_test(&path)));
        }
        for test in file.assertion_results.into_iter().filter(|test| test.status != Status::NotRun) {
            tally.add((test.status == Status::Failed).then(|| {
                let id = [&[path.as_str().into()], test.ancestor_titles.as_slice(), &[test.title]].concat().join(" > ");
                test.failure_messages
                    .into_iter()
                    .flatten()
                    .next()
                    .map_or(Failure::new("", ""), |gist| gist.0)
                    .of_test(&id)
            }));
        }
    }
    Some(())
}
