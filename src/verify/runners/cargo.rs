//! `cargo test` and nextest, whose text names every test.

use super::{Language, Links, Runner, Source, Summary, Text, dirs_where, is_listed};
use crate::base::{Result, json};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::lines;
use crate::verify::suite::Suite;

const MANIFEST: &str = "Cargo.toml";

pub static RUNNER: Runner = Runner {
    name: "cargo",
    language: Language::Named("Rust"),
    programs: &["cargo"],
    manifests: &[MANIFEST],
    detect,
    is_test: |folder, path| {
        let has_tests = |text: String| ["#[test]", "#[cfg(test)]", "::test"].iter().any(|mark| text.contains(mark));
        path.ends_with(".rs") && folder.text(path).is_ok_and(has_tests)
    },
    members,
    links,
    build: |folder| Ok(folder.has(MANIFEST).then(|| "cargo check".to_owned())),
    prepare: |launch| {
        launch.pass(&["cargo", "test"], |launch| {
            let is_given = launch.job.line.contains("--no-fail-fast");
            (!is_given).then(|| "--no-fail-fast".to_owned()).into_iter().collect()
        })
    },
    text: Text {
        summaries: &[
            Summary::NumberFirst(r"^test result: \w+\. \d+ passed"),
            Summary::NumberFirst(r"^\s*Summary \[.*\] [\d/]+ tests? run:"),
        ],
        failing,
        failure_start: &[r"^(?:---- .* stdout ----|error(?:\[E\d+\])?: )", r"^\s+FAIL \["],
        library_frames: &[
            r"^\s+(?:\d+: (?:.* as )?\S*(?:core|std|__rustc)::|at .*(?:/rustc/|/\.cargo/registry/))",
            r"^\s*note: .*RUST_BACKTRACE",
        ],
        no_tests: &["^error: no tests to run"],
        missing: &["^error: no such command"],
        other_failure: &["^error: could not compile"],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["rs"],
        definitions: &["#[test]", "#[tokio::test", "#[rstest"],
        skips: &["#[ignore"],
        ..Source::DEFAULT
    },
    ..Runner::DEFAULT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let manifest = folder.toml(MANIFEST)?;
    let workspace = &manifest["workspace"];
    // At the root of a workspace that is a package too, plain `cargo test` leaves out the members.
    let has_members =
        !manifest["package"].is_null() && !workspace["members"].is_null() && workspace["default-members"].is_null();
    let command = if has_members { "cargo test --workspace" } else { "cargo test" };
    Ok(folder.has(MANIFEST).then(|| Suite::running(command, "cargo test")))
}

fn members(folder: &Folder, _: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let workspace = &folder.toml(MANIFEST)?["workspace"];
    let lists = |key: &str, inner: &Folder| is_listed(folder, json::texts(&workspace[key]), inner);
    dirs_where(below, |inner| match workspace.get("default-members") {
        Some(_) => lists("default-members", inner),
        // What a member depends on by path is a member too, and cargo refuses any other crate that is not set apart.
        None => {
            let is_apart = lists("exclude", inner) || inner.toml(MANIFEST).is_ok_and(|own| !own["workspace"].is_null());
            !workspace["members"].is_null() && !is_apart
        }
    })
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let manifest = folder.toml(MANIFEST)?;
    links.names.extend(manifest["package"]["name"].as_str().map(str::to_owned));
    links.needed_paths.extend(json::all_at(&manifest, "path").into_iter().map(str::to_owned));
    let lists = ["dependencies", "dev-dependencies", "build-dependencies"].map(|list| manifest[list].as_object());
    let inherited = lists.into_iter().flatten().flatten().filter(|(_, source)| source["workspace"] == true);
    links.needed_names.extend(inherited.map(|(name, _)| name.clone()));
    Ok(())
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let mut found = lines::named(lines, r"^(?:test (.+) \.\.\. FAILED)$")?;
    for failure in found.iter_mut().take(100) {
        let heading = format!("---- {} stdout ----", failure.id);
        let own = lines.iter().position(|line| *line == heading).map_or(&[][..], |at| &lines[at + 1..]);
        let after_panic = own.iter().take(60).position(|line| line.contains(" panicked at ")).map_or(0, |at| at + 1);
        *failure = Failure::new(&failure.id, lines::next_text(&own[after_panic..], |_| true));
    }
    found.extend(lines::named(lines, r"^\s+FAIL \[[^\]]*\] (?:\([^)]*\) )?(.+)$")?);
    Ok(found)
}
