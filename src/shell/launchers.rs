//! Sees through a program that we don't know, where its arguments are a command that we do.

use super::args::listed;
use super::programs::READERS;
use super::walk::Walker;

const LAUNCHED: &str = "git git-town gh glab gt jj az tea hub phasegate sh bash zsh dash pwsh powershell";
/// Beside the readers, these only print or search, or run the command on another machine.
const MENTIONERS: &str = "ack ag apropos cheat echo grep help info printf rg ssh tldr whatis which";

impl Walker {
    pub(super) fn launched_by(&mut self, name: &str, args: &[String]) {
        let program = |word: &str| word.rsplit('/').next().unwrap_or(word).trim_end_matches(".exe").to_owned();
        let only_mentions = |word: &str| listed(MENTIONERS, word) || listed(READERS, word);
        let is_line =
            |at: usize| at > 0 && listed("-c -lc --run --command --", &args[at - 1]) && args[at].trim().contains(' ');
        let is_known = |at: usize| listed(LAUNCHED, &program(&args[at]));
        // After git or a shell, `-c` is that program's own.
        let line = (0..args.len()).find(|at| is_line(*at) && !(args[at - 1] == "-c" && (0..*at).any(is_known)));
        let Some(at) = line.or_else(|| (0..args.len()).find(|at| is_known(*at))) else { return };
        // In `rtk grep git push` it is grep that is launched. In `run --env test -- git push`, `test` is no program.
        let start = args[..at].iter().position(|word| word == "--").map_or(0, |dashes| dashes + 1);
        let is_program = |at: &usize| *at == start || !args[at - 1].starts_with('-');
        if only_mentions(name) || (start..at).filter(is_program).any(|at| only_mentions(&args[at])) {
            return;
        }
        self.in_subshell(
            |walker| if is_line(at) { walker.source(&args[at], None) } else { walker.program(&args[at..], None) },
        );
    }
}
