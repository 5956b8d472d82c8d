//! What a file in `checkers/` says about its tool.

use crate::record::evidence::CheckKind;
use crate::verify::folder::Folder;
use crate::verify::script;

/// What the copy needs so that the tool finds the installed packages, and not the user's code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packages {
    None,
    Node,
    Python,
    Cargo,
}

/// How a complaint is printed. A pattern's groups are named in each variant.
#[derive(Clone, Copy)]
pub enum Layout {
    /// One line: the file, the line and the message. The last two may be missing.
    OneLine(&'static str),
    /// A line with the message, and soon after it one with the file and the line.
    MessageFirst { message: &'static str, place: &'static str },
    /// A line with the file and the line, and right below it the message.
    PlaceFirst(&'static str),
    /// A line with only the file, and below it one for each complaint: the line and the message.
    UnderFile(&'static str),
}

/// `file:line:column: message`, as most tools print it.
pub const USUAL_LAYOUT: Layout = Layout::OneLine(r"^\s*(?:vet: )?([^\s:][^:]*\.\w+):(\d+)(?::\d+)?(?::| -) +(\S.*)$");
/// That of rustc, and of the tools that took it over.
pub const ARROW_LAYOUT: Layout = Layout::MessageFirst {
    message: r"^((?:error|warning|[A-Z]+\d+|[a-z-]+:)(?:\[[\w-]+\])?:? .+)$",
    place: r"^\s*--> (.+?):(\d+):\d+$",
};
/// `file(line,column): message`, as Microsoft's tools print it.
pub const BRACKET_LAYOUT: Layout = Layout::OneLine(r"^\s*(\S.*?)\((\d+),[\d,]+\): (\S.*?)(?: \[[^\[]+proj[^\[]*\])?$");

/// An annotation for GitHub Actions, which many tools can print.
pub const GITHUB_LAYOUT: Layout =
    Layout::OneLine(r"^::\w+ (?:.*?,)?file=([^,]+),line=(\d+).*?::(?:\S+:\d+:\d+: )?(.*)$");

pub struct Checker {
    pub kind: CheckKind,
    /// The words with which a command starts it, as [`script::starts`] takes them.
    pub calls: &'static [&'static str],
    /// The words with which it rewrites files, each with what takes its place in the checking form.
    pub rewriting: &'static [(&'static str, &'static str)],
    /// Without one of these options it writes files. The first is added to make the checking form.
    pub checking_options: &'static [&'static str],
    /// What it then writes is build output, and no source.
    pub writes_only_output: bool,
    /// The option that `command` needs in this folder, where its configuration would have it write source.
    pub option_against_writing: fn(folder: &Folder, command: &str) -> Option<&'static str>,
    /// Its GitHub actions and pre-commit hooks, each with the command that checks the same.
    pub stand_ins: &'static [(&'static str, &'static str)],
    pub layouts: &'static [Layout],
    /// It exits with 0 even when it has complaints.
    pub only_prints: bool,
    pub packages: Packages,
    /// What stands in a comment or an attribute that silences it.
    pub suppressions: &'static [&'static str],
    /// How the names of its configuration files start.
    pub config_files: &'static [&'static str],
    /// How the headings of its sections in shared files start.
    pub config_sections: &'static [&'static str],
}

impl Checker {
    pub const DEFAULT: Self = Self {
        kind: CheckKind::Lint,
        calls: &[],
        rewriting: &[],
        checking_options: &[],
        writes_only_output: false,
        option_against_writing: |_, _| None,
        stand_ins: &[],
        layouts: &[USUAL_LAYOUT],
        only_prints: false,
        packages: Packages::None,
        suppressions: &[],
        config_files: &[],
        config_sections: &[],
    };

    pub fn is_started_by(&self, command: &str) -> bool {
        self.calls.iter().any(|call| script::starts(command, call))
    }

    /// The simple `command`, which starts this tool, such that it changes no file.
    pub fn checking_form(&self, command: &str) -> String {
        let mut words = Vec::new();
        for word in command.split(' ') {
            let option = word.split('=').next().unwrap_or(word);
            match self.rewriting.iter().find(|(rewrites, _)| *rewrites == option) {
                Some((_, "")) => {}
                Some((_, checks)) => words.push(*checks),
                None => words.push(word),
            }
        }
        let is_checking = |word: &&str| self.checking_options.contains(&word.split('=').next().unwrap_or(word));
        if !words.iter().any(is_checking) {
            words.extend(self.checking_options.first());
        }
        words.join(" ")
    }

    /// Whether the simple `command`, which starts this tool, may change source.
    pub fn rewrites_source(&self, command: &str) -> bool {
        !self.writes_only_output && self.checking_form(command) != command
    }
}
