//! Gradle, which writes JUnit XML by itself; and what it shares with Maven.

use std::collections::BTreeSet;

use crate::base::{Result, paths};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::invocation::Invocation;
use crate::verify::report::{ReportFormat, junit};
use crate::verify::runner::{Language, Links, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::script;
use crate::verify::suite::Suite;

const PROGRAMS: [&str; 2] = ["gradle", "gradlew"];
const SETTINGS: [&str; 2] = ["settings.gradle", "settings.gradle.kts"];
const FILES: [&str; 5] = ["build.gradle", "build.gradle.kts", SETTINGS[0], SETTINGS[1], "gradlew"];
const NEVER_UP_TO_DATE: &str =
    "allprojects { tasks.withType(Test) { outputs.upToDateWhen { false }; outputs.cacheIf { false } } }\n";

pub const JVM: Runner =
    Runner { language: Language::Named("JVM"), is_test: |_, path| is_test(path), ..Runner::DEFAULT };

pub const RUNNER: Runner = Runner {
    name: "gradle",
    programs: &PROGRAMS,
    test_commands: &["gradle test", "gradlew test", "gradle clean test", "gradlew clean test"],
    manifests: &FILES,
    detect: |folder| Ok(task(folder, "test").map(|line| Suite::plain(&line))),
    members,
    links,
    build: |folder| Ok(task(folder, "classes")),
    prepare,
    output: &OutputSyntax {
        failure_start: &[r"^\S.* > .* FAILED$", r"^FAILURE: Build failed"],
        // Only a task whose tests failed prints it.
        summaries: &[Summary::NumberFirst(r"^\d+ tests? completed, \d+ failed")],
        other_failure: &["^> (?:Process 'Gradle Test Executor|Test process encountered an unexpected problem)"],
        failed_task: &[r"^> Task \S+ FAILED$"],
        library_frames: &[
            r"^\s+at (?:app//)?(?:java|jdk|sun|kotlin|junit|org\.(?:junit|gradle|apache|springframework))[./]",
        ],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["java", "kt", "scala"],
        definitions: &["@Test", "test(", "it("],
        skips: &["@Disabled", "@Ignore"],
        ..TestSyntax::DEFAULT
    },
    ..JVM
};

fn is_test(path: &str) -> bool {
    let source_set = path.split("src/").nth(1).and_then(|rest| rest.split('/').next()).unwrap_or_default();
    source_set.to_lowercase().ends_with("test") && paths::has_extension(path, &["java", "kt", "groovy", "scala"])
}

/// A folder with settings of its own is another build.
fn members(_: &Folder, _: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let other_builds = dirs_where(below, |inner| inner.has_any(&SETTINGS));
    Ok(dirs_where(below, |inner| !other_builds.iter().any(|dir| paths::is_within(inner.dir, dir))))
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    for name in SETTINGS {
        let source = folder.text(name)?;
        let outside = source.split(['"', '\'']).filter(|text| text.starts_with(".."));
        links.needed_paths.extend(outside.map(str::to_owned));
    }
    Ok(())
}

/// `tool`, or the project's own `wrapper` for it.
pub fn wrapped(folder: &Folder, tool: &str, wrapper: &str) -> String {
    if folder.has(wrapper) { format!(".{}{wrapper}", std::path::MAIN_SEPARATOR) } else { tool.to_owned() }
}

fn task(folder: &Folder, name: &str) -> Option<String> {
    folder.has_any(&FILES).then(|| format!("{} {name}", wrapped(folder, "gradle", "gradlew")))
}

/// Expects reports in the folder `output` of every module that has tests or one of the `manifests`.
pub fn expect_reports(invocation: &mut Invocation, format: ReportFormat, manifests: &[&str], output: &str) {
    let mut modules = BTreeSet::new();
    for path in invocation.folder.files() {
        let (dir, name) = paths::split(path);
        if manifests.contains(&name) {
            modules.insert(dir);
        } else if is_test(path) {
            let before_sources = path.split("src/").next().unwrap_or_default().trim_end_matches('/');
            modules.insert(if before_sources.is_empty() { paths::ROOT } else { before_sources });
        }
    }
    let folders = modules.into_iter().map(|module| invocation.job.folder.join(module).join(output)).collect();
    invocation.expect_reports(format, folders);
}

fn prepare(invocation: &mut Invocation) {
    let Some(program) = PROGRAMS.into_iter().find(|program| script::mentions(&invocation.script, &[program])) else {
        return;
    };
    expect_reports(invocation, ReportFormat::JunitOfAttempts(junit::by_class), &FILES, "build/test-results");
    invocation.go_on_after_failure(program, &["--continue"]);
    invocation.add_options(program, |invocation| match invocation.supply("init.gradle", NEVER_UP_TO_DATE) {
        Some(file) => vec!["--init-script".to_owned(), file],
        None => Vec::new(),
    });
}
