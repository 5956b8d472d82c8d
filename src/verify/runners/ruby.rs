//! Rails, RSpec, and Rake with minitest.

use crate::base::Result;
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::lines;
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "ruby",
    language: Language::Named("Ruby"),
    programs: &["rspec", "rake", "rails"],
    manifests: &["Gemfile", "Rakefile", ".rspec"],
    detect,
    is_test: |_, path| path.ends_with(".rb") && file_kind::mentions_tests(path),
    links: |folder, links| {
        let source = folder.text("Gemfile")?;
        links.needed_paths.extend(source.split(['"', '\'']).filter(|text| text.starts_with("../")).map(str::to_owned));
        Ok(())
    },
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\d+ (?:examples?|runs?), (?:\d+ assertions?, )?\d+ failures?")],
        failing: |lines| {
            let of_minitest = lines::headed_failures(lines, r"^([\w:]+#test\S*?)(?: \[.*\])?:$")?;
            Ok([lines::one_line_failures(lines, r"^rspec \S+ # (.+)$")?, of_minitest].concat())
        },
        failure_start: &["^Failures:"],
        library_frames: &[r"^\s+(?:# )?\S*/gems/\S+:\d+"],
        missing: &["^bundler: command not found"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["rb"],
        definitions: &["def test", "it(", "it \"", "it '", "xit(", "xit \"", "xit '", "test(", "test \"", "test '"],
        skip_words: &["xit", "xdescribe", "xcontext", "skip", "pending"],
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

fn through_bundler(folder: &Folder, line: &str) -> Suite {
    if folder.has("Gemfile") { Suite::running(&format!("bundle exec {line}"), line) } else { Suite::plain(line) }
}
