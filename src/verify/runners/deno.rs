//! `deno test`, or the project's task of that name.

use super::npm;
use crate::verify::folder::dirs_where;
use crate::verify::lines;
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;

const FILES: [&str; 2] = ["deno.json", "deno.jsonc"];

pub const RUNNER: Runner = Runner {
    name: "deno",
    programs: &["deno"],
    manifests: &FILES,
    detect: |folder| {
        // Searched as text, since comments may stand anywhere in these.
        let has_task = folder.mentions(FILES[0], "\"test\": \"")? || folder.mentions(FILES[1], "\"test\": \"")?;
        Ok(folder.has_any(&FILES).then(|| Suite::plain(if has_task { "deno task test" } else { "deno test" })))
    },
    members: |_, _, below| Ok(dirs_where(below, |inner| inner.has_any(&FILES))),
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^(?:ok|FAILED) \| \d+ passed")],
        failing: |lines| lines::one_line_failures(lines, r"^(\S.*) \.\.\. FAILED \("),
        failure_start: &["^ ERRORS"],
        no_tests: &["^error: No test modules found"],
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};
