//! `node --test`, whose TAP and spec output name every test.

use super::{Replay, Runner, Summary, Text, npm};
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::isolation::node;
use crate::verify::launch::Launch;
use crate::verify::lines::{self, Pattern};
use crate::verify::report::Format;
use crate::verify::rerun::{self, Stage};
use crate::verify::script;

pub static RUNNER: Runner = Runner {
    name: "node",
    programs: &["--test"],
    prepare,
    replay: Some(Replay { word: "--test", isolate: node::isolate, narrow, prove: |_| Ok(()) }),
    text: Text {
        summaries: &[Summary::WordFirst(r"^(?:#|ℹ) pass \d+$"), Summary::WordFirst(r"^(?:#|ℹ) fail \d+$")],
        failing,
        failure_start: &[r"^(?:\s*not ok \d|✖ failing tests)"],
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// A report is asked for only where a pipe may cut the text: the variable reaches the tests' own processes too.
fn prepare(launch: &mut Launch) {
    let is_piped = launch.script.replace("||", "").contains('|') && script::mentions(&launch.script, &["--test"]);
    let names_reporter = |text: &str| text.contains("--test-reporter");
    if !is_piped
        || names_reporter(&launch.script)
        || std::env::var("NODE_OPTIONS").is_ok_and(|own| names_reporter(&own))
    {
        return;
    }
    let version = launch.ask("node", &["--version"]).unwrap_or_default();
    if version.trim_start_matches('v').split('.').map_while(|number| number.parse::<u32>().ok()).ge([20, 11]) {
        let file = serde_json::Value::from(
            launch.report(Format::Junit(|_, case| [case.groups, &[case.name.to_owned()]].concat().join(" > "))),
        );
        let reporters = "--test-reporter=tap --test-reporter-destination=stdout --test-reporter=junit";
        launch.add_to("NODE_OPTIONS", &format!("{reporters} --test-reporter-destination={file}"));
    }
}

/// The patterns must come before any file.
fn narrow(command: &str, stage: &mut Stage) -> Result<String> {
    let titles: std::collections::BTreeSet<&str> = stage.ids().flat_map(|id| id.split(" > ")).collect();
    let patterns = titles.iter().map(|title| format!("--test-name-pattern={}", node::title_pattern(title)));
    let words = command
        .split(' ')
        .map(|word| if word == "--test" { rerun::with_words(word, patterns.clone()) } else { word.to_owned() });
    Ok(words.collect::<Vec<_>>().join(" "))
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    if let Some(start) = lines.iter().position(|line| line.starts_with("✖ failing tests")) {
        return lines::headed(&lines[start + 1..], r"^✖ (.+?)(?: \([\d.]+ms\))?$");
    }
    let (subtest, verdict) = (Pattern::new(r"^( *)# Subtest: (.*)$")?, Pattern::new(r"^( *)not ok \d+(?: - )?(.*)$")?);
    let (mut titles, mut found): (Vec<&str>, _) = (Vec::new(), Vec::new());
    for (at, line) in lines.iter().enumerate() {
        if let Some([indent, title]) = subtest.groups(line) {
            titles.truncate(indent.len() / 4);
            titles.push(title);
        } else if let Some([indent, title]) = verdict.groups(line).filter(|[_, title]| !title.contains(" # TODO")) {
            let notes = lines[at + 1..].iter().map(|line| line.trim());
            let notes: Vec<&str> = notes.take(60).take_while(|line| *line != "..." && !line.contains("ok ")).collect();
            let error = notes.iter().skip_while(|line| !line.starts_with("error:"));
            let error = error.take_while(|line| !line.starts_with("code:")).filter(|line| !line.is_empty());
            let error: Vec<&str> = error.copied().collect();
            let message = error[..error.len().min(3)].join(" ");
            // A group fails with its tests, which are named already.
            if !notes.contains(&"failureType: 'subtestsFailed'") {
                let id = [&titles[..titles.len().min(indent.len() / 4)], &[title]].concat().join(" > ");
                found.push(
                    Failure::new(&id, message.trim_start_matches("error:").trim_matches([' ', '|', '-', '\'']))
                        .caused_by(&error.join("\n")),
                );
            }
        }
    }
    Ok(found)
}
