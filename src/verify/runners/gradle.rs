//! Gradle, which writes JUnit XML by itself; and what it shares with Maven.

use super::{Language, Runner, Source, Text, dirs_where};
use crate::base::paths;
use crate::verify::folder::Folder;
use crate::verify::launch::Launch;
use crate::verify::report::{self, Format};
use crate::verify::suite::Suite;

const SETTINGS: [&str; 2] = ["settings.gradle", "settings.gradle.kts"];
const FILES: [&str; 5] = ["build.gradle", "build.gradle.kts", SETTINGS[0], SETTINGS[1], "gradlew"];
const NO_REPLAY: &str =
    "allprojects { tasks.withType(Test) { outputs.upToDateWhen { false }; outputs.cacheIf { false } } }\n";

pub const JVM: Runner = Runner {
    language: Language::Named("JVM"),
    is_test: |_, path| {
        let source_set = path.split("src/").nth(1).and_then(|rest| rest.split('/').next()).unwrap_or_default();
        source_set.to_lowercase().ends_with("test") && paths::has_extension(path, &["java", "kt", "groovy", "scala"])
    },
    ..Runner::DEFAULT
};

pub static RUNNER: Runner = Runner {
    name: "gradle",
    programs: &["gradle", "gradlew"],
    manifests: &FILES,
    detect: |folder| Ok(task(folder, "test").map(|line| Suite::plain(&line))),
    members: |_, _, below| {
        let apart: Vec<&str> = below.iter().filter(|own| own.has_any(&SETTINGS)).map(|own| own.dir).collect();
        dirs_where(below, |inner| !apart.iter().any(|dir| paths::is_within(inner.dir, dir)))
    },
    links: |folder, links| {
        for source in SETTINGS.map(|name| folder.text(name)) {
            let source = source?;
            links
                .needed_paths
                .extend(source.split(['"', '\'']).filter(|text| text.starts_with("..")).map(str::to_owned));
        }
        Ok(())
    },
    build: |folder| Ok(task(folder, "classes")),
    prepare,
    text: Text {
        failure_start: &[r"^\S.* > .* FAILED$", r"^FAILURE: Build failed"],
        library_frames: &[
            r"^\s+at (?:app//)?(?:java|jdk|sun|kotlin|junit|org\.(?:junit|gradle|apache|springframework))[./]",
        ],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["java", "kt", "scala"],
        definitions: &["@Test", "test(", "it("],
        skips: &["@Disabled", "@Ignore"],
        ..Source::DEFAULT
    },
    ..JVM
};

/// `tool`, or the project's own `wrapper` for it.
pub fn wrapped(folder: &Folder, tool: &str, wrapper: &str) -> String {
    if folder.has(wrapper) { format!(".{}{wrapper}", std::path::MAIN_SEPARATOR) } else { tool.to_owned() }
}

fn task(folder: &Folder, name: &str) -> Option<String> {
    folder.has_any(&FILES).then(|| format!("{} {name}", wrapped(folder, "gradle", "gradlew")))
}

/// Expects reports in the folder `output` of every module that has tests.
pub fn expect_reports(launch: &mut Launch, output: &str) {
    let tests = launch.folder.files().filter(|path| (JVM.is_test)(launch.folder, path));
    let modules: std::collections::BTreeSet<&str> = tests.filter_map(|path| path.split("src/").next()).collect();
    for module in modules {
        launch.expect(Format::Junit(report::by_class), launch.job.folder.join(module).join(output));
    }
}

fn prepare(launch: &mut Launch) {
    for program in RUNNER.programs {
        launch.pass(&[program], |launch| {
            expect_reports(launch, "build/test-results");
            let file = launch.scratch_file();
            let options = vec!["--init-script".to_owned(), file.to_string_lossy().into_owned()];
            std::fs::write(&file, NO_REPLAY).map_or(Vec::new(), |()| options)
        });
    }
}
