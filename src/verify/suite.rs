//! Measures a test suite, and tells whether it got weaker.

use super::detect::{self, TestCommand};
use crate::base::{counted, escape, text};
use crate::project::snapshot::Snapshot;
use crate::project::{Project, git, layout};
use crate::record::evidence::Suite;

/// How lines start that define a test.
const DEFINITIONS: &[&str] = &[
    "#[test]",
    "#[tokio::test",
    "#[rstest",
    "def test",
    "async def test",
    "func Test",
    "it(",
    "it.skip(",
    "it.only(",
    "it.each",
    "it \"",
    "it '",
    "xit(",
    "xit \"",
    "xit '",
    "xtest(",
    "test(",
    "test.skip(",
    "test.only(",
    "test.each",
    "test \"",
    "test '",
    "Deno.test(",
    "@Test",
    "[Fact",
    "[Test]",
    "public function test",
];
/// What switches a test off, or the others beside it, when it stands outside a string.
const SKIP_MARKERS: [&str; 33] = [
    "#[ignore",
    "pytest.mark.skip",
    "pytest.mark.xfail",
    "@mark.skip",
    "pytest.skip(",
    "pytest.xfail(",
    "@unittest.skip",
    "@skip",
    "unittest.expectedFailure",
    "self.skipTest(",
    "SkipTest(",
    "it.skip",
    "test.skip",
    "describe.skip",
    "it.only",
    "test.only",
    "describe.only",
    "xit(",
    "xtest(",
    "xdescribe(",
    "fit(",
    "fdescribe(",
    "this.skip(",
    "t.skip(",
    "skip: true",
    "t.Skip(",
    "t.Skipf(",
    "t.SkipNow(",
    "@Disabled",
    "@Ignore",
    "(Skip =",
    "@tag :skip",
    "markTestSkipped(",
];
const RUBY_SKIP_WORDS: [&str; 5] = ["xit", "xdescribe", "xcontext", "skip", "pending"];

fn may_hold_tests(path: &str) -> bool {
    let lower = path.to_ascii_lowercase();
    layout::is_code(path) && (lower.contains("test") || lower.contains("spec") || lower.ends_with(".rs"))
}

impl Suite {
    fn add(&mut self, path: &str, source: &str) {
        let lines = source.lines().map(str::trim).filter(|line| {
            !line.starts_with("//") && !line.starts_with('*') && (!line.starts_with('#') || line.starts_with("#["))
        });
        let mut skips = 0;
        for line in lines {
            self.definitions += usize::from(DEFINITIONS.iter().any(|start| line.starts_with(start)));
            let is_code_at = |at: usize| {
                !line[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_')
                    && ['"', '\''].iter().all(|quote| line[..at].matches(*quote).count() % 2 == 0)
            };
            let is_marked = |marker: &&str| {
                line.match_indices(marker).any(|(at, _)| is_code_at(at) && !(marker.starts_with('f') && at > 0))
            };
            let is_ruby_skip = path.ends_with(".rb")
                && line.split([' ', '(']).next().is_some_and(|word| RUBY_SKIP_WORDS.contains(&word));
            skips += usize::from(is_ruby_skip || SKIP_MARKERS.iter().any(is_marked));
        }
        if skips > 0 {
            self.skips.insert(path.to_owned(), skips);
        }
    }

    fn total_skips(&self) -> usize {
        self.skips.values().sum()
    }
}

fn on_disk<'a>(project: &Project, files: impl Iterator<Item = &'a str>) -> Suite {
    let mut suite = Suite::default();
    files
        .filter(|path| may_hold_tests(path))
        .for_each(|path| suite.add(path, &project.read(path).ok().flatten().unwrap_or_default()));
    suite
}

pub fn measure(project: &Project, snapshot: &Snapshot, command: Option<&TestCommand>, tests: Option<usize>) -> Suite {
    let suite = on_disk(project, snapshot.entries(false).map(|entry| entry.path.as_str()));
    Suite { tests, script: command.map(|command| command.script.clone()), ..suite }
}

/// The suite as it was at `commit`, so that what was weakened before the first run shows too.
pub fn at_commit(
    project: &Project,
    commit: &str,
    now: &Suite,
    command: &TestCommand,
    snapshot: &Snapshot,
) -> Option<Suite> {
    let mut files = git::possibly_changed(&project.root, commit).ok()?;
    files.retain(|path| may_hold_tests(path) && (snapshot.get(path).is_some() || !project.root.join(path).exists()));
    let changed_now = on_disk(project, files.iter().map(String::as_str));
    let mut then = Suite {
        tests: None,
        script: None,
        definitions: now.definitions.saturating_sub(changed_now.definitions),
        ..now.clone()
    };
    then.skips.retain(|path, _| !changed_now.skips.contains_key(path));
    let script_file = command.script_file.clone();
    files.extend(script_file.clone());
    for (path, bytes) in files.iter().zip(git::contents(&project.root, commit, &files).ok()?) {
        let source = bytes.and_then(|bytes| text::decode(bytes).ok()).unwrap_or_default().content;
        if script_file.as_ref() == Some(path) {
            then.script = detect::script_in(path, &source);
        } else {
            then.add(path, &source);
        }
    }
    Some(then)
}

/// The ways in which `now` is weaker than `baseline`, for people.
pub fn weakenings(baseline: &Suite, now: &Suite) -> Vec<String> {
    let mut found = Vec::new();
    match (baseline.tests, now.tests) {
        (Some(before), Some(0)) if before > 0 => found.push(format!("no tests run any more, where {before} did")),
        (Some(before), Some(after)) if after < before => {
            found.push(format!("{} ran, where {before} did before", counted(after, "test")))
        }
        (Some(_), Some(_)) => {}
        _ if now.definitions < baseline.definitions => {
            found.push(format!("{} deleted", counted(baseline.definitions - now.definitions, "test")))
        }
        _ => {}
    }
    if now.total_skips() > baseline.total_skips() {
        let grown =
            now.skips.iter().filter(|(path, count)| baseline.skips.get(*path).is_none_or(|before| before < count));
        found.push(format!(
            "new skip markers in {}",
            grown.map(|(path, _)| path.as_str()).take(5).collect::<Vec<_>>().join(", ")
        ));
    }
    let shown = |script: &str| escape::clipped(script, 120);
    match (&baseline.script, &now.script) {
        (Some(before), None) => found.push(format!("the test command `{}` is gone", shown(before))),
        (Some(before), Some(after)) if before != after => {
            found.push(format!("the test script changed from `{}` to `{}`", shown(before), shown(after)))
        }
        _ => {}
    }
    found
}

/// The baseline after a run: it only ever rises, and a weakened run leaves it alone.
pub fn raised(baseline: Suite, now: &Suite, did_run: bool) -> Suite {
    if !weakenings(&baseline, now).is_empty() {
        return baseline;
    }
    // A command that never ran, such as one with a typo, is nothing to hold its correction against.
    let script = if did_run { now.script.clone() } else { baseline.script };
    Suite { tests: now.tests.max(baseline.tests), script, ..now.clone() }
}
