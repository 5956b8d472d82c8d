//! Sends a simple command to whatever knows its program.

use super::args::{Args, is_one_of};
use super::walk::{Stream, Walker, as_lines};
use super::word::UNKNOWN;
use super::{Effect, RewriteSource};

/// Programs that change no file's content unless their output is redirected.
pub(super) const READ_ONLY_PROGRAMS: &[&str] = &[
    ":",
    "[",
    "alias",
    "basename",
    "bat",
    "cal",
    "chmod",
    "cksum",
    "clear",
    "cmp",
    "column",
    "comm",
    "cut",
    "date",
    "df",
    "diff",
    "dig",
    "dirname",
    "du",
    "egrep",
    "exit",
    "expr",
    "false",
    "fgrep",
    "file",
    "fold",
    "free",
    "head",
    "hexdump",
    "hostname",
    "id",
    "jq",
    "kill",
    "less",
    "lsof",
    "man",
    "md5sum",
    "mkdir",
    "more",
    "nl",
    "nproc",
    "od",
    "paste",
    "pgrep",
    "printenv",
    "ps",
    "readlink",
    "realpath",
    "return",
    "rev",
    "rmdir",
    "seq",
    "set",
    "sha1sum",
    "sha256sum",
    "shasum",
    "shift",
    "shopt",
    "sleep",
    "stat",
    "strings",
    "tac",
    "tail",
    "test",
    "tr",
    "tree",
    "true",
    "type",
    "umask",
    "uname",
    "uniq",
    "uptime",
    "wait",
    "wc",
    "whereis",
    "whoami",
    "xxd",
];

const MAX_PRINTF_VALUES: usize = 100;

impl Walker {
    pub(super) fn program(&mut self, words: &[String], input: Stream) -> Stream {
        let (program, args) = words.split_first()?;
        self.nested(|walker| walker.call(program, args, input))
    }

    fn call(&mut self, program: &str, args: &[String], input: Stream) -> Stream {
        // Taken out while it runs, so that a function which wraps the program of its own name reaches that program.
        if let Some(body) = self.shell.functions.remove(program) {
            self.set_parameters(1, args);
            let printed = self.node(&body, input);
            self.shell.functions.insert(program.to_owned(), body);
            return printed;
        }
        let name = program.rsplit(['/', '\\']).next().unwrap_or(program);
        let name = [".exe", ".cmd"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
        match name {
            "cd" | "pushd" | "popd" => self.cd(name, args),
            "export" | "local" | "declare" | "readonly" | "typeset" => self.assign_all(args),
            "read" if input.is_some() => {
                let first_line = input.as_deref().and_then(|text| text.lines().next()).unwrap_or_default();
                if let Some(variable) = args.last() {
                    self.assign(variable, first_line);
                }
            }
            "read" | "unset" => {
                for variable in args {
                    self.assign(variable, &UNKNOWN.to_string());
                }
            }
            "echo" => return Some(Args::leading(args, &[]).1.join(" ")),
            "printf" => return printf(args),
            "pwd" => return self.shell.cwd.as_ref().map(|cwd| cwd.to_string_lossy().into_owned()),
            "which" => return args.last().cloned(),
            "cat" => return args.first().map_or(input, |file| self.read_patch(file)),
            "ls" => return as_lines(&Args::parse(args, &[]).operands),
            "grep" | "rg" => return files_with_matches(args),
            "git" => return self.git(args, input),
            "git-town" => self.git_town(args),
            "phasegate" => self.phasegate(args),
            "phasegate-hook" if args == ["--version"] => {}
            "phasegate-hook" => self.record(Effect::Hook),
            _ if READ_ONLY_PROGRAMS.contains(&name) => {}
            _ if self.host_client(name, args) => {}
            _ => return self.other_program(name, args, input),
        }
        None
    }

    fn other_program(&mut self, name: &str, args: &[String], input: Stream) -> Stream {
        if let Some(printed) = self.wrapper(name, args, &input) {
            return printed;
        }
        if !self.file_tool(name, args, &input) && !self.interpreter(name, args, &input) {
            if rewrites_files(name, args) {
                self.record(Effect::Rewrite(RewriteSource::Local));
            }
            self.launched_by(name, args);
            self.record(Effect::Script);
        }
        None
    }

    pub(super) fn set_parameters(&mut self, first: usize, values: &[String]) {
        for (index, value) in values.iter().enumerate().take(9) {
            self.assign(&(index + first).to_string(), value);
        }
    }

    fn cd(&mut self, name: &str, args: &[String]) {
        let folder = Args::parse(args, &[]).operands.first().copied();
        if name == "popd" || folder == Some("-") {
            self.return_to_previous_folder();
        } else if let Some(folder) = folder {
            self.change_folder(folder);
        } else {
            self.change_folder(&self.variable("HOME").unwrap_or_default());
        }
    }

    fn phasegate(&mut self, words: &[String]) {
        let args = Args::parse(words, &["-C", "--reason"]);
        if args.has(&["-h", "--help", "-V", "--version"]) {
            return;
        }
        let flags = words
            .iter()
            .filter_map(|word| word.split('=').next())
            .filter(|word| ["--clear", "--detect", "--build", "--dir"].contains(word));
        let effect = Effect::Phasegate(args.operands.iter().copied().chain(flags).map(str::to_owned).collect());
        self.in_subshell(|walker| {
            if let Some(folder) = args.value(&["-C"]) {
                walker.change_folder(folder.trim_start_matches('='));
            }
            walker.record(effect);
        });
    }
}

fn printf(args: &[String]) -> Stream {
    let (format, values) = args.split_first()?;
    let format = format.replace("\\n", "\n").replace("\\0", "\n");
    if values.is_empty() {
        return Some(format);
    }
    Some(values.iter().take(MAX_PRINTF_VALUES).map(|value| format.replacen("%s", value, 1)).collect())
}

/// Stands for the files that `grep -l` or `rg -l` would list.
fn files_with_matches(words: &[String]) -> Stream {
    let args = Args::parse(
        words,
        &[
            "-e",
            "-f",
            "-g",
            "-t",
            "-m",
            "-A",
            "-B",
            "-C",
            "--include",
            "--exclude",
            "--exclude-dir",
            "--glob",
            "--type",
        ],
    );
    if !args.has(&["-l", "--files-with-matches", "--files"]) {
        return None;
    }
    // Without one of these options, the first operand is the pattern.
    let first_path = if args.has(&["-e", "-f"]) { 0 } else { 1 };
    let searched = match args.operands.get(first_path..) {
        None | Some([]) => &["."],
        Some(paths) => paths,
    };
    let name_pattern = args.value(&["--include", "-g", "--glob"]).filter(|pattern| !pattern.starts_with('!'));
    let Some(name_pattern) = name_pattern else { return as_lines(searched) };
    let patterns: Vec<String> = searched.iter().map(|path| format!("{path}/{name_pattern}")).collect();
    Some(patterns.join("\n"))
}

/// Whether this rewrites files that it does not name: a formatter, a linter's fixes, a change of dependencies.
pub(super) fn rewrites_files(name: &str, args: &[String]) -> bool {
    let has_any = |words: &[&str]| args.iter().any(|arg| is_one_of(arg, words));
    if ["npm", "pnpm", "yarn", "bun", "cargo", "uv", "poetry"].contains(&name)
        && let [verb, _, ..] = Args::parse(args, &[]).operands.as_slice()
        && ["add", "remove", "uninstall", "install", "i", "version"].contains(verb)
    {
        let installs_binary = name == "cargo" && verb.ends_with("install");
        return !installs_binary && !has_any(&["-g", "--global", "--no-save", "--help"]);
    }
    let is_formatter = ["black", "isort", "rustfmt"].contains(&name);
    let runs_format_task =
        ["cargo", "go", "ruff", "deno", "dotnet", "mix", "terraform", "npm", "pnpm", "yarn", "bun", "make", "just"]
            .contains(&name)
            && has_any(&["fmt", "format", "fix", "lint:fix"]);
    let writes_in_place =
        (["gofmt", "goimports", "prettier"].contains(&name) && has_any(&["-w"])) || has_any(&["--fix", "--write"]);
    let only_checks = has_any(&[
        "--check",
        "--check-only",
        "--diff",
        "--dry-run",
        "--verify-no-changes",
        "--check-formatted",
        "-check",
        "--help",
    ]);
    (is_formatter || runs_format_task || writes_in_place) && !only_checks
}
