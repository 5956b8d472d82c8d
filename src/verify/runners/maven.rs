//! Maven, whose Surefire writes JUnit XML by itself.

use super::{Runner, Summary, Text, gradle};
use crate::base::Result;
use crate::verify::folder::Folder;
use crate::verify::suite::Suite;
use crate::verify::{lines, script};

const MANIFEST: &str = "pom.xml";

pub static RUNNER: Runner = Runner {
    name: "maven",
    programs: &["mvn", "mvnw"],
    manifests: &[MANIFEST],
    detect: |folder| modules(folder).map(|_| goal(folder, "test").map(|line| Suite::plain(&line))),
    members: |folder, _, _| modules(folder),
    links: |folder, links| {
        let parents = folder.xml(MANIFEST, "relativePath", None)?;
        links.needed_paths.extend(parents.iter().map(|path| path.trim_end_matches(MANIFEST).to_owned()));
        Ok(())
    },
    build: |folder| Ok(goal(folder, "compile")),
    prepare: |launch| {
        if script::mentions(&launch.script, RUNNER.programs) {
            gradle::expect_reports(launch, "target/surefire-reports");
        }
    },
    text: Text {
        summaries: &[Summary::WordFirst(r"^(?:\[\w+\] )?Tests run: \d+, Failures: \d+, Errors: \d+, Skipped: \d+$")],
        failing: |lines| {
            lines::headed(lines, r"^(?:\[ERROR\] )?(\S+) +(?:-- )?Time elapsed: .*<<< (?:FAILURE|ERROR)!$")
        },
        failure_start: &[r"<<< (?:FAILURE|ERROR)!$", r"^\[ERROR\] COMPILATION"],
        ..Text::DEFAULT
    },
    ..gradle::JVM
};

fn goal(folder: &Folder, name: &str) -> Option<String> {
    folder.has(MANIFEST).then(|| format!("{} {name}", gradle::wrapped(folder, "mvn", "mvnw")))
}

fn modules(folder: &Folder) -> Result<Vec<String>> {
    Ok(folder.xml(MANIFEST, "module", None)?.iter().filter_map(|module| folder.resolve(module)).collect())
}
