//! The commands of the suites and checks, in a small file of their own. With it, the hook can tell cheaply that a command is none of them.

use crate::record::store::Store;
use crate::verify::suite::Suite;

const COMMANDS: &str = "cache/commands.txt";

pub fn remember<'a>(store: &Store, jobs: impl Iterator<Item = &'a Suite>) {
    let lines: String = jobs.map(|suite| with_single_spaces(&suite.command) + "\n").collect();
    let _ = store.write_bytes(COMMANDS, lines.as_bytes());
}

pub fn contains(store: &Store, command: &str) -> bool {
    read(store).lines().any(|known| known == command)
}

pub fn suite_count(store: &Store) -> usize {
    read(store).lines().count().max(1)
}

pub fn with_single_spaces(command: &str) -> String {
    command.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn read(store: &Store) -> String {
    String::from_utf8(store.read_bytes(COMMANDS).unwrap_or_default()).unwrap_or_default()
}
