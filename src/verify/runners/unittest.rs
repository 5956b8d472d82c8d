//! Python tests that nothing says how to run: unittest where they are written for it, else pytest.

use super::{Replay, Runner, Summary, Text, pytest};
use crate::base::Result;
use crate::base::paths::{self, ROOT};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::isolation::python;
use crate::verify::lines::{self, Count, Pattern};
use crate::verify::rerun::{self, Stage};
use crate::verify::suite::Suite;

const RAN: &str = r"^Ran (\d+) tests? in ";

pub static RUNNER: Runner = Runner {
    name: "unittest",
    programs: &["unittest"],
    // Tests in a folder of that name declare themselves; a stray `test_api.py` beside a `package.json` does not.
    is_test: |folder, path| {
        let is_declared =
            ["tests/", "test/"].iter().any(|dir| path.starts_with(dir)) || folder.has_any(RUNNER.manifests);
        is_declared && (pytest::PYTHON.is_test)(folder, path)
    },
    detect,
    replay: Some(Replay { word: "unittest", isolate: python::isolate, narrow, prove: python::prove }),
    text: Text {
        summaries: &[Summary::Elsewhere(RAN, counts)],
        failing,
        failure_start: &[r"^(?:(?:FAIL|ERROR): |Traceback )"],
        no_tests: &["^NO TESTS RAN"],
        ..Text::DEFAULT
    },
    ..pytest::PYTHON
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    const SAMPLED: usize = 20;
    let is_nested_project = |path: &str| {
        let mut above = path.match_indices('/').map(|(at, _)| &path[..at]).filter(|dir| !dir.ends_with("tests"));
        above.any(|dir| RUNNER.manifests.iter().any(|name| folder.has(&format!("{dir}/{name}"))))
    };
    let tests: Vec<&str> = folder.files().filter(|path| pytest::is_named_as_test(path)).collect();
    let right_in = |dir: &str| tests.iter().any(|path| paths::split(path).0 == dir);
    let usual = ["tests", "test", ROOT].into_iter().find(|dir| right_in(dir));
    let own: Vec<&str> = tests.iter().copied().filter(|path| !is_nested_project(path)).take(SAMPLED).collect();
    if usual.is_none() && !own.iter().any(|path| (RUNNER.is_test)(folder, path)) {
        return Ok(None);
    }
    let suits_unittest = |path: &&str| {
        let source = folder.text(path).unwrap_or_default();
        paths::split(path).1.starts_with("test_")
            && source.contains("unittest")
            && source.contains("TestCase")
            && !source.contains("pytest")
    };
    let in_usual = |path: &&&str| usual.is_some_and(|dir| paths::split(path).0 == dir);
    let command = match (usual, pytest::command(folder)?) {
        (Some(dir), _) if tests.iter().filter(in_usual).take(SAMPLED).all(suits_unittest) => {
            format!("{} -m unittest discover -s {dir}", pytest::python(folder)?)
        }
        // With no configuration, nothing else puts the folder on the import path.
        (_, command) if command == "pytest" => "pytest -o pythonpath=.".to_owned(),
        (_, command) => command,
    };
    // pytest runs the same tests and more, so going over to it is no change of script.
    Ok(Some(Suite::running(&command, "pytest")))
}

fn narrow(command: &str, stage: &mut Stage) -> Result<String> {
    let patterns: Vec<String> = stage.ids().map(|id| format!("-k*{id}")).collect();
    Ok(rerun::with_words(&python::contained(command, stage)?, patterns))
}

/// The verdict, with the number of skipped tests, follows on a later line.
fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let (ran, skipped) = (Pattern::new(RAN)?, Pattern::new(r"skipped=(\d+)")?);
    let number = |[text]: [&str; 1]| text.parse::<usize>().unwrap_or(0);
    let count = |at: usize| {
        let (all, verdict) = (number(ran.groups(lines[at])?), lines::next_text(&lines[at + 1..], |_| true));
        let ran = all.saturating_sub(skipped.groups(verdict).map_or(0, number));
        Some(Count { ran, failed: usize::from(verdict.starts_with("FAILED")) })
    };
    Ok((0..lines.len()).filter_map(count).collect())
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^(?:FAIL|ERROR): (\S+) \(([\w.]+)\)")?;
    let failure = |at: usize| {
        let [name, place] = heading.groups(lines[at])?;
        // Before Python 3.11, the brackets hold only the class.
        let id = format!("{}.{name}", place.strip_suffix(&format!(".{name}")).unwrap_or(place));
        let traceback = lines[at..].iter().take(4).position(|line| line.starts_with("---")).unwrap_or(0);
        let is_message = |line: &str| !line.starts_with([' ', '-']) && !line.starts_with("Traceback");
        let own = lines[at + traceback + 1..].iter().copied().take(200);
        let own: Vec<&str> = own.take_while(|line| !line.starts_with("=====") && !line.starts_with("-----")).collect();
        // For a module that can't be imported, the first message only says so.
        let is_import = |line: &str| line.contains("Failed to import test module");
        let message = own.iter().position(|line| !line.is_empty() && is_message(line) && !is_import(line));
        let told = message.map_or(&[][..], |at| &own[at..]);
        Some(Failure::new(&id, told.first().unwrap_or(&"")).caused_by(&told.join("\n")))
    };
    Ok((0..lines.len()).filter_map(failure).collect())
}
