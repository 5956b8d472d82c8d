//! Rails, RSpec, and Rake with minitest.

use super::{Language, Runner, Source, Summary, Text};
use crate::base::Result;
use crate::verify::folder::Folder;
use crate::verify::lines;
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "ruby",
    language: Language::Named("Ruby"),
    programs: &["rspec", "rake", "rails"],
    manifests: &["Gemfile", "Rakefile", ".rspec"],
    detect,
    is_test: |_, path| path.ends_with("_spec.rb") || (path.ends_with(".rb") && path.contains("test")),
    links: |folder, links| {
        let source = folder.text("Gemfile")?;
        links.needed_paths.extend(source.split(['"', '\'']).filter(|text| text.starts_with("../")).map(str::to_owned));
        Ok(())
    },
    text: Text {
        summaries: &[Summary::NumberFirst(r"^\d+ (?:examples?|runs?), (?:\d+ assertions?, )?\d+ failures?")],
        failing: |lines| {
            let of_minitest = lines::headed(lines, r"^([\w:]+#test\S*?)(?: \[.*\])?:$")?;
            Ok([lines::named(lines, r"^rspec \S+ # (.+)$")?, of_minitest].concat())
        },
        failure_start: &["^Failures:"],
        library_frames: &[r"^\s+(?:# )?\S*/gems/\S+:\d+"],
        missing: &["^bundler: command not found"],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["rb"],
        definitions: &["def test", "it(", "it \"", "it '", "xit(", "xit \"", "xit '", "test(", "test \"", "test '"],
        skip_words: &["xit", "xdescribe", "xcontext", "skip", "pending"],
        ..Source::DEFAULT
    },
    ..Runner::DEFAULT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let bundled = |line: &str| {
        Suite::running(&format!("{}{line}", if folder.has("Gemfile") { "bundle exec " } else { "" }), line)
    };
    let has_rspec = folder.has(".rspec")
        || folder.has("spec/spec_helper.rb")
        || (folder.has("spec") && folder.mentions("Gemfile", "rspec")?);
    Ok(match () {
        () if folder.has("bin/rails") && (folder.has("test") || !has_rspec) => {
            Some(Suite::interpreted("ruby", "bin/rails test"))
        }
        () if has_rspec => Some(bundled("rspec")),
        () if folder.mentions("Rakefile", "test")? => Some(bundled("rake test")),
        () => None,
    })
}
