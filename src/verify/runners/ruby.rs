//! Ruby's suites, and the output of minitest and test-unit, which Rake and Rails run.

use crate::base::Result;
use crate::project::file_kind;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "ruby",
    language: Language::Named("Ruby"),
    programs: &["rspec", "rake", "rails"],
    test_commands: &["rake test", "rails test"],
    manifests: &["Gemfile", "Rakefile", ".rspec"],
    detect,
    is_test: |_, path| path.ends_with(".rb") && file_kind::mentions_tests(path),
    links: |folder, links| {
        let source = folder.text("Gemfile")?;
        links.needed_paths.extend(source.split(['"', '\'']).filter(|text| text.starts_with("../")).map(str::to_owned));
        Ok(())
    },
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\d+ (?:runs?|tests?), \d+ assertions?, \d+ failures?")],
        failing,
        failure_start: &[r"^ +1\) (?:Failure|Error):$", "^(?:Failure|Error):"],
        failed_test: &[r"^[.S]*[FE][.SFE]*$"],
        stopped_early: &["^Interrupted. Exiting"],
        library_frames: &[r"^\s+(?:# )?\S*/gems/\S+:\d+"],
        missing: &["^bundler: command not found"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["rb"],
        definitions: &["def test", "it(", "it \"", "it '", "xit(", "xit \"", "xit '", "test(", "test \"", "test '"],
        skip_tags: &[", :skip", ", skip: ", ", :pending", ", pending: ", ", :focus", ", focus: "],
        tagged: &["it", "specify", "example", "scenario", "describe", "context", "feature", "RSpec."],
        skip_words: &[
            "xit",
            "xspecify",
            "xexample",
            "xscenario",
            "xdescribe",
            "xcontext",
            "xfeature",
            "skip",
            "pending",
            "omit",
            "fit",
            "fdescribe",
            "fcontext",
        ],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let has_rspec = folder.has(".rspec")
        || folder.has("spec/spec_helper.rb")
        || (folder.has("spec") && folder.mentions("Gemfile", "rspec")?);
    Ok(if folder.has("bin/rails") && (folder.has("test") || !has_rspec) {
        Some(Suite::interpreted("ruby", "bin/rails test"))
    } else if has_rspec {
        Some(through_bundler(folder, "rspec"))
    } else if folder.mentions("Rakefile", "test")? {
        Some(through_bundler(folder, "rake test"))
    } else {
        None
    })
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    // The number before a spec's title changes when one is added above it.
    let minitest = Pattern::new(r"^(\S.*?#)(?:test_\d{4}_(.*?)|(test.*?))(?: \[.*:\d+\])?:$")?;
    let test_unit = Pattern::new(r"^(?:Failure|Error): (.+?\([\w:]+\))(?:: (.*))?")?;
    let is_source = |line: &str| line.starts_with(' ') || line.contains(".rb:");
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate().skip(1) {
        let below = &lines[at + 1..];
        let is_under_heading = lines[at - 1].ends_with("Failure:") || lines[at - 1].ends_with("Error:");
        if is_under_heading && let Some(parts) = minitest.groups::<3>(line) {
            failures.push(Failure::new(&parts.concat(), lines::first_text(below)));
        } else if let Some([id, error]) = test_unit.groups(line) {
            let message =
                if error.is_empty() { lines::first_text_where(below, |line| !is_source(line)) } else { error };
            failures.push(Failure::new(id, message));
        }
    }
    Ok(failures)
}

fn through_bundler(folder: &Folder, line: &str) -> Suite {
    if folder.has("Gemfile") { Suite::running(&format!("bundle exec {line}"), line) } else { Suite::plain(line) }
}
