//! CMake's ctest. It runs whatever was built last, so the command builds first.

use super::{Language, Runner, Summary, Text, dirs_where};
use crate::base::paths::ROOT;
use crate::base::{Result, escape, paths};
use crate::project::LOCAL_FOLDER;
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Count, Pattern};
use crate::verify::report::{self, Format};
use crate::verify::suite::Suite;

const MANIFEST: &str = "CMakeLists.txt";
const TOTAL: &str = r"^\d+% tests passed(?:, (\d+) tests failed)? out of (\d+)$";

pub static RUNNER: Runner = Runner {
    name: "ctest",
    language: Language::Named("C"),
    programs: &["ctest", "cmake"],
    manifests: &[MANIFEST],
    detect: |folder| {
        let has_tests = folder.mentions(MANIFEST, "enable_testing")? || folder.mentions(MANIFEST, "include(ctest")?;
        let command = || format!("{} && ctest --test-dir {} --output-on-failure", build(folder), build_folder(folder));
        Ok(has_tests.then(|| Suite::running(&command(), "ctest")))
    },
    is_test: |folder, path| {
        let is_source = paths::has_extension(path, &["c", "cc", "cpp", "cxx"]) && path.to_lowercase().contains("test");
        is_source || (path.ends_with(MANIFEST) && folder.mentions(path, "add_test") == Ok(true))
    },
    members: |_, _, below| dirs_where(below, |_| true),
    build: |folder| Ok(folder.mentions(MANIFEST, "project")?.then(|| build(folder))),
    prepare: |launch| {
        if !launch.script.contains("junit") {
            launch.pass(&["ctest"], |launch| {
                vec!["--output-junit".into(), launch.report(Format::Junit(report::by_class))]
            });
        }
    },
    text: Text {
        summaries: &[Summary::Elsewhere(TOTAL, counts)],
        failing: |lines| {
            lines::named(lines, r"^\s+\d+ - (\S+) \((Failed|Timeout|Not Run|SEGFAULT|Subprocess aborted)\)")
        },
        failure_start: &[r"Test +#\d+: .*\*\*\*(?:Failed|Exception|Timeout)", r"^\S+:\d+:\d+: (?:fatal )?error: "],
        no_tests: &["^No tests were found!!!"],
        ..Text::DEFAULT
    },
    ..Runner::DEFAULT
};

/// The project's own, with the options that it was set up with; else one among our local state, which git ignores.
fn build_folder(folder: &Folder) -> String {
    match folder.dir {
        _ if folder.has("build/CMakeCache.txt") => "build".to_owned(),
        ROOT => format!("{LOCAL_FOLDER}/cmake/root"),
        dir => escape::shell_word(&format!("{}{LOCAL_FOLDER}/cmake/{dir}", "../".repeat(dir.split('/').count()))),
    }
}

fn build(folder: &Folder) -> String {
    format!("cmake -S . -B {0} && cmake --build {0}", build_folder(folder))
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let (total, skipped) = (Pattern::new(TOTAL)?, lines.iter().filter(|line| line.contains("***Skipped")).count());
    let numbers =
        lines.iter().filter_map(|line| total.groups(line)).map(|own| own.map(|text| text.parse().unwrap_or(0)));
    Ok(numbers.map(|[failed, all]: [usize; 2]| Count { ran: all.saturating_sub(skipped), failed }).collect())
}
