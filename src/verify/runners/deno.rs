//! `deno test`, or the project's task of that name.

use jsonc_parser::ParseOptions;
use jsonc_parser::cst::CstRootNode;

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern};
use crate::verify::report::ReportFormat;
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;

const FILES: [&str; 2] = ["deno.json", "deno.jsonc"];
const TASK: &str = "deno task test";

pub const RUNNER: Runner = Runner {
    name: "deno",
    programs: &["deno"],
    test_commands: &["deno test"],
    manifests: &FILES,
    detect: |folder| {
        let suite = match test_task(folder) {
            Some(command) => Suite { forwards_to: Some(command), ..Suite::plain(TASK) },
            None => Suite::plain("deno test"),
        };
        Ok(folder.has_any(&FILES).then_some(suite))
    },
    expand: |folder, command| test_task(folder).filter(|task| command == TASK && !task.is_empty()),
    members: |_, _, below| Ok(dirs_where(below, |inner| inner.has_any(&FILES))),
    prepare,
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^(?:ok|FAILED) \| \d+ passed")],
        failing,
        failure_start: &["^ ERRORS"],
        library_frames: &[r"^\s+at .*\(?ext:", r"^ +\d+: (?:<unknown>|__libc)"],
        no_tests: &["^error: No test modules found"],
        no_tests_code: Some(1),
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// A task is a command, or an object that may have one.
fn test_task(folder: &Folder) -> Option<String> {
    let source = folder.text(FILES.into_iter().find(|name| folder.has(name))?).ok()?;
    let root = CstRootNode::parse(&source, &ParseOptions::default()).ok()?;
    let task = root.object_value()?.object_value("tasks")?.get("test")?.value()?;
    let command = match task.as_object() {
        Some(fields) => fields.get("command").and_then(|field| field.value()),
        None => Some(task),
    };
    Some(command.and_then(|command| command.as_string_lit()?.decoded_value().ok()).unwrap_or_default())
}

fn prepare(invocation: &mut Invocation) {
    if invocation.script.contains("junit") {
        return;
    }
    invocation.add_options("deno test", |invocation| {
        let format = ReportFormat::Junit(|_, case| test_id(case.class, case.name));
        vec![format!("--junit-path={}", invocation.report_file(format))]
    });
}

fn test_id(file: &str, name: &str) -> String {
    format!("{} > {name}", file.trim_start_matches("./"))
}

/// Each failure is headed by its test and place, or by its file. The list at the end repeats the headings.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^(?:(.+) => (\S+?):\d+:\d+|(\S+) \(uncaught error\))$")?;
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate().take_while(|(_, line)| line.trim() != "FAILURES") {
        let Some([name, file, whole_file]) = heading.groups(line) else { continue };
        let message = lines::first_text(&lines[at + 1..]);
        failures.push(match whole_file {
            "" => Failure::new(&test_id(file, &name.replace(" ... ", " > ")), message),
            _ => Failure::new(whole_file.trim_start_matches("./"), message).of_whole_file(),
        });
    }
    Ok(failures)
}
