//! Sees through a program that we don't know, where its arguments are a command that we do.

use super::args::is_one_of;
use super::programs::READ_ONLY_PROGRAMS;
use super::walk::Walker;

const KNOWN_PROGRAMS: &[&str] = &[
    "git",
    "git-town",
    "gh",
    "glab",
    "gt",
    "jj",
    "az",
    "tea",
    "hub",
    "phasegate",
    "sh",
    "bash",
    "zsh",
    "dash",
    "pwsh",
    "powershell",
];
/// These only print or search, or run the command on another machine.
const NON_LAUNCHERS: &[&str] = &[
    "ack", "ag", "apropos", "cheat", "echo", "grep", "help", "info", "printf", "rg", "ssh", "tldr", "whatis", "which",
];

impl Walker {
    pub(super) fn launched_by(&mut self, name: &str, args: &[String]) {
        let Some(at) = command_position(args) else { return };
        if launches_nothing(name) || is_argument_of_non_launcher(args, at) {
            return;
        }
        if is_command_string(args, at) {
            self.in_subshell(|walker| walker.bash(&args[at], None));
        } else {
            self.in_subshell(|walker| walker.program(&args[at..], None));
        }
    }
}

/// Where the launched command starts: at a whole command in one argument, or else at a known program.
fn command_position(args: &[String]) -> Option<usize> {
    let known_program = args.iter().position(|word| is_known_program(word));
    for at in 1..args.len() {
        // After git or a shell, `-c` is an option of that program.
        let belongs_to_known_program = args[at - 1] == "-c" && known_program.is_some_and(|program| program < at);
        if is_command_string(args, at) && !belongs_to_known_program {
            return Some(at);
        }
    }
    known_program
}

fn is_known_program(word: &str) -> bool {
    let name = word.rsplit('/').next().unwrap_or(word);
    KNOWN_PROGRAMS.contains(&name.trim_end_matches(".exe"))
}

/// Whether the argument `at` is a whole command, as in `--run 'git push'`.
fn is_command_string(args: &[String], at: usize) -> bool {
    at > 0 && is_one_of(&args[at - 1], &["-c", "-lc", "--run", "--command", "--"]) && args[at].trim().contains(' ')
}

fn launches_nothing(name: &str) -> bool {
    NON_LAUNCHERS.contains(&name) || READ_ONLY_PROGRAMS.contains(&name)
}

/// In `rtk grep git push` it is grep that is launched. In `run --env test -- git push`, `test` is no program.
fn is_argument_of_non_launcher(args: &[String], position: usize) -> bool {
    let start = args[..position].iter().position(|word| word == "--").map_or(0, |dashes| dashes + 1);
    (start..position).any(|at| {
        let may_be_option_value = at > start && args[at - 1].starts_with('-');
        !may_be_option_value && launches_nothing(&args[at])
    })
}
