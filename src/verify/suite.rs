//! A suite: a folder, and the command that runs its tests.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::escape;
use crate::base::paths::ROOT;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Suite {
    /// From the project's root, which is `.`.
    pub dir: String,
    /// Which of its folder's suites it is. Its command can't tell, since that may differ with PATH.
    pub place: usize,
    pub command: String,
    /// What it really runs, where the project wrote that down: a package script, a recipe.
    pub script: String,
    /// The package script that gets any arguments added to the command.
    pub forwards_to: Option<String>,
    /// The folders elsewhere whose content it depends on.
    pub needs: Vec<String>,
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
        const BUILTINS: &str = match cfg!(windows) {
            true => "cd set exit if for call echo type dir rem start pushd",
            false => "cd . source export exec set exit if for while : command",
        };
        let program = self.command.split_whitespace().next().unwrap_or_default();
        let is_plain = program.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c))
            && !BUILTINS.split(' ').any(|own| own == program);
        is_plain && which::which_in(program, self.search_path(root), root.join(&self.dir)).is_err()
    }

    /// PATH, and then the Node programs of its folder and of those above it. `cmd` looks in the folder itself too.
    pub fn search_path(&self, root: &Path) -> Option<std::ffi::OsString> {
        let (inherited, folder) = (std::env::var_os("PATH").unwrap_or_default(), root.join(&self.dir));
        let own = folder.ancestors().take_while(|folder| folder.starts_with(root));
        let own = own.map(|folder| folder.join("node_modules/.bin")).chain(cfg!(windows).then(|| folder.clone()));
        std::env::join_paths(std::env::split_paths(&inherited).chain(own)).ok()
    }
}

/// One shell line that runs, from the project's root, each command in its folder.
pub fn one_line<'a>(commands: impl IntoIterator<Item = (&'a str, &'a str)>) -> Option<String> {
    let commands: Vec<(&str, &str)> = commands.into_iter().collect();
    let part = |(dir, command): &(&str, &str)| {
        // A comment would swallow the closing bracket, and a list would go on after a failed `cd`.
        let grouped = || format!("({command}{})", if command.contains(['#', '\n']) { "\n" } else { "" });
        let is_list = command.contains([';', '#', '\n']) || command.contains("||");
        let command = if is_list && (*dir != ROOT || commands.len() > 1) { grouped() } else { command.to_string() };
        let line = if *dir == ROOT { command } else { format!("cd {} && {command}", escape::shell_word(dir)) };
        if commands.len() > 1 { format!("({line})") } else { line }
    };
    commands.iter().map(part).reduce(|line, next| format!("{line} && {next}"))
}
