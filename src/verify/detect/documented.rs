//! The recipe or container that a project's own pages give as its way to test.

use crate::verify::folder::Folder;
use crate::verify::runner::{Language, Runner};
use crate::verify::suite::Suite;
use crate::verify::{runners, script, script_analysis};

const PAGES: [&str; 4] = ["AGENTS.md", "CLAUDE.md", "CONTRIBUTING.md", "README.md"];
const COMPOSE_FILES: [&str; 4] = ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];
const COMPOSE_CALLS: [&str; 4] =
    ["docker compose run ", "docker compose exec ", "docker-compose run ", "docker-compose exec "];

/// The recipe that the pages of `folder` name, with its runner.
pub fn recipe(folder: &Folder) -> Option<(&'static Runner, Suite)> {
    let mut recipes = runners::FOR_DETECTION.iter().filter(|runner| runner.language == Language::Recipe);
    recipes.find_map(|runner| {
        let suite = (runner.detect)(folder).ok()??;
        let is_named = commands_in_pages(folder).contains(&suite.command);
        is_named.then_some((runner, suite))
    })
}

/// The call of Compose with which the pages of `folder` run a test runner, unless they also run one without it.
pub fn container(folder: &Folder) -> Option<Suite> {
    if !folder.has_any(&COMPOSE_FILES) {
        return None;
    }
    let commands = commands_in_pages(folder);
    if commands.iter().any(|command| script_analysis::runs_tests(command) || script::starts(command, "npm test")) {
        return None;
    }
    // Only a plain call that ends in the runner is taken: a page's other lines are examples, and may do anything.
    let is_plain = |command: &str| command.chars().all(|c| c.is_ascii_alphanumeric() || " -_./=".contains(c));
    let ends_in_runner = |command: &str| {
        let mut test_commands =
            runners::FOR_DETECTION.iter().flat_map(|runner| runner.test_commands).chain(&["npm test"]);
        test_commands.any(|words| command.strip_suffix(words).is_some_and(|before| before.ends_with([' ', '/'])))
    };
    let is_test_call = |command: &&String| {
        COMPOSE_CALLS.iter().any(|call| command.starts_with(call)) && is_plain(command) && ends_in_runner(command)
    };
    commands.iter().find(is_test_call).map(|command| Suite::plain(command))
}

/// Each line and each piece of code in a line, without a prompt or a comment.
fn commands_in_pages(folder: &Folder) -> Vec<String> {
    let mut commands = Vec::new();
    for page in PAGES {
        let text = folder.text(page).unwrap_or_default();
        for part in text
            .lines()
            .flat_map(|line| line.split('`'))
            .filter(|part| part.contains("test") || part.contains("spec") || part.contains("unit"))
        {
            let command = part.split('#').next().unwrap_or_default().trim().trim_start_matches("$ ");
            commands.push(command.to_owned());
        }
    }
    commands
}
