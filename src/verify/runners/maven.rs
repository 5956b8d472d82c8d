//! Maven, whose Surefire writes JUnit XML by itself.

use super::gradle;
use crate::base::Result;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines;
use crate::verify::report::{ReportFormat, junit};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::script;
use crate::verify::suite::Suite;

const MANIFEST: &str = "pom.xml";
const PROGRAMS: [&str; 2] = ["mvn", "mvnw"];

pub const RUNNER: Runner = Runner {
    name: "maven",
    programs: &PROGRAMS,
    test_commands: &["mvn test", "mvnw test", "mvn clean test", "mvnw clean test"],
    manifests: &[MANIFEST],
    detect,
    members: |folder, _, _| modules(folder),
    links: |folder, links| {
        let parents = folder.xml(MANIFEST, "relativePath", None)?;
        links.needed_paths.extend(parents.iter().map(|path| path.trim_end_matches(MANIFEST).to_owned()));
        Ok(())
    },
    build: |folder| Ok(goal(folder, "compile")),
    prepare,
    output: &OutputSyntax {
        summaries: &[Summary::WordFirst(
            r"^(?:\[\w+\] )?Tests run: \d+, Failures: \d+, Errors: \d+, Skipped: \d+(?:, Flakes: \d+)?$",
        )],
        failing: |lines| {
            lines::headed_failures(lines, r"^(?:\[ERROR\] )?(\S+) +(?:-- )?Time elapsed: .*<<< (?:FAILURE|ERROR)!$")
        },
        failed_task: &[r"^\[ERROR\] Failed to execute goal "],
        other_failure: &[r"^\[ERROR\] The forked VM terminated"],
        stopped_early: &[r"^\[INFO\] .*\.\. SKIPPED$"],
        no_tests: &[r"^\[INFO\] (?:Tests are skipped|No tests to run)\."],
        failure_start: &[r"<<< (?:FAILURE|ERROR)!$", r"^\[ERROR\] COMPILATION"],
        ..OutputSyntax::DEFAULT
    },
    ..gradle::JVM
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    // Only to report a manifest that does not parse.
    modules(folder)?;
    Ok(goal(folder, "test").map(|line| Suite::plain(&line)))
}

fn prepare(invocation: &mut Invocation) {
    if script::mentions(&invocation.script, &PROGRAMS) {
        gradle::expect_reports(
            invocation,
            ReportFormat::Junit(junit::by_class),
            &[MANIFEST],
            "target/surefire-reports",
        );
    }
    for program in PROGRAMS {
        invocation
            .go_on_after_failure(program, &["-fae", "--fail-at-end", "-fn", "--fail-never", "-ff", "--fail-fast"]);
    }
}

fn goal(folder: &Folder, name: &str) -> Option<String> {
    folder.has(MANIFEST).then(|| format!("{} {name}", gradle::wrapped(folder, "mvn", "mvnw")))
}

fn modules(folder: &Folder) -> Result<Vec<String>> {
    Ok(folder.xml(MANIFEST, "module", None)?.iter().filter_map(|module| folder.resolve(module)).collect())
}
