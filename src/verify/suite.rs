//! A suite: a folder, and the command that runs its tests.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::escape;
use crate::base::paths::ROOT;

const SHELL_BUILTINS: &[&str] = if cfg!(windows) {
    &["cd", "set", "exit", "if", "for", "call", "echo", "type", "dir", "rem", "start", "pushd"]
} else {
    &["cd", ".", "source", "export", "exec", "set", "exit", "if", "for", "while", ":", "command"]
};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Suite {
    /// From the project's root, which is `.`.
    pub dir: String,
    /// Which of its folder's suites it is. Its command can't tell, since that may differ with PATH.
    pub index_in_dir: usize,
    pub command: String,
    /// What it really runs, where the project wrote that down: a package script, a recipe.
    pub script: String,
    /// The package script that gets any arguments added to the command.
    pub forwards_to: Option<String>,
    /// The folders elsewhere whose content it depends on.
    pub needs: Vec<String>,
    /// `verify --quick` leaves it out.
    pub is_slow: bool,
}

impl Suite {
    pub fn plain(command: &str) -> Self {
        Self::running(command, command)
    }

    /// `line` starts with a script, which `cmd` can't start without being told its `interpreter`.
    pub fn interpreted(interpreter: &str, line: &str) -> Self {
        if cfg!(windows) { Self::running(&format!("{interpreter} {line}"), line) } else { Self::plain(line) }
    }

    pub fn running(command: &str, script: &str) -> Self {
        Self { dir: ROOT.to_owned(), command: command.to_owned(), script: script.to_owned(), ..Self::default() }
    }

    /// Whether its program is surely not installed. A compound command is given the benefit of the doubt.
    pub fn lacks_runner(&self, root: &Path) -> bool {
        let program = self.command.split_whitespace().next().unwrap_or_default();
        let is_plain =
            program.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c)) && !SHELL_BUILTINS.contains(&program);
        is_plain && which::which_in(program, self.search_path(root), root.join(&self.dir)).is_err()
    }

    /// PATH, and then the Node programs of its folder and of those above it. `cmd` looks in the folder itself too.
    pub fn search_path(&self, root: &Path) -> Option<OsString> {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let mut folders: Vec<PathBuf> = std::env::split_paths(&inherited).collect();
        let suite_folder = root.join(&self.dir);
        for above in suite_folder.ancestors().take_while(|above| above.starts_with(root)) {
            folders.push(above.join("node_modules/.bin"));
        }
        if cfg!(windows) {
            folders.push(suite_folder);
        }
        std::env::join_paths(folders).ok()
    }
}

/// One shell line that runs, from the project's root, each command in its folder.
pub fn one_line<'a>(commands: impl IntoIterator<Item = (&'a str, &'a str)>) -> Option<String> {
    let commands: Vec<(&str, &str)> = commands.into_iter().collect();
    match commands.as_slice() {
        [] => None,
        [(ROOT, command)] => Some(command.to_string()),
        [(dir, command)] => Some(in_folder(dir, command)),
        several => {
            let subshells: Vec<String> =
                several.iter().map(|(dir, command)| format!("({})", in_folder(dir, command))).collect();
            Some(subshells.join(" && "))
        }
    }
}

fn in_folder(dir: &str, command: &str) -> String {
    let grouped = if command.contains(['#', '\n']) {
        // A comment would swallow the closing bracket.
        format!("({command}\n)")
    } else if command.contains(';') || command.contains("||") {
        // A list would go on after a failed `cd`.
        format!("({command})")
    } else {
        command.to_owned()
    };
    if dir == ROOT { grouped } else { format!("cd {} && {grouped}", escape::shell_word(dir)) }
}
