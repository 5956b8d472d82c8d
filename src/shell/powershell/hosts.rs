//! The programs `pwsh`, `powershell` and `cmd`, which run the code among their arguments.

use crate::shell::Effect;
use crate::shell::walk::{Stream, Walker};

const FOLDER_OPTIONS: &[&str] = &["workingdirectory", "wd"];
const OTHER_VALUE_OPTIONS: &[&str] = &["executionpolicy", "ep", "windowstyle", "outputformat", "inputformat"];

impl Walker {
    pub(in crate::shell) fn powershell_host(&mut self, name: &str, args: &[String], input: Stream) -> Stream {
        let mut rest = args;
        while let Some((word, after)) = rest.split_first() {
            if is_option(word, "command") {
                if after == ["-"] {
                    break;
                }
                return self.powershell(&after.join(" "));
            }
            let is_operand = !word.starts_with('-');
            // Windows PowerShell takes a bare operand for a command, and pwsh for a file.
            if is_operand && name == "powershell" {
                return self.powershell(&rest.join(" "));
            }
            if is_operand || is_option(word, "file") || is_option(word, "encodedcommand") {
                self.record(Effect::Script);
                return None;
            }
            rest = after;
            if is_value_option(word, FOLDER_OPTIONS) {
                if let Some(folder) = rest.split_off_first() {
                    self.change_folder(folder);
                }
            } else if is_value_option(word, OTHER_VALUE_OPTIONS) {
                rest.split_off_first();
            }
        }
        self.powershell(&input.unwrap_or_default())
    }

    /// `cmd /c`, whose commonest commands PowerShell has as aliases.
    pub(in crate::shell) fn cmd_host(&mut self, args: &[String]) -> Stream {
        self.record(Effect::Script);
        // Git Bash needs `//c` for `/c`.
        let starts_command = |word: &String| matches!(word.replace("//", "/").to_lowercase().as_str(), "/c" | "/k");
        let at = args.iter().position(starts_command)?;
        let line = args[at + 1..].join(" ").replace("&&", ";").replace(" & ", ";");
        let is_switch = |word: &str| word.starts_with('/') && word.len() == 2;
        let words: Vec<&str> = line.split(' ').filter(|word| !is_switch(word)).collect();
        self.powershell(&words.join(" "))
    }
}

/// Whether `word` gives `option`, which may be shortened and in any letter case.
fn is_option(word: &str, option: &str) -> bool {
    word.strip_prefix(['-', '/']).is_some_and(|given| !given.is_empty() && option.starts_with(&given.to_lowercase()))
}

/// One letter is too short to name any of these.
fn is_value_option(word: &str, options: &[&str]) -> bool {
    word.len() > 2 && options.iter().any(|option| is_option(word, option))
}
