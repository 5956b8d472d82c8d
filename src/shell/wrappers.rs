//! Programs that run another command: shells, `env`, `timeout`, `xargs`, `find` and the like.

use super::args::{Args, is_one_of};
use super::walk::{MAX_LOOP_ROUNDS, Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, WriteKind};

/// A program that runs the rest of its arguments as a command.
struct PrefixProgram {
    name: &'static str,
    value_options: &'static [&'static str],
    /// How many operands come before the command.
    operands: usize,
}

const fn prefix(name: &'static str, value_options: &'static [&'static str], operands: usize) -> PrefixProgram {
    PrefixProgram { name, value_options, operands }
}

const PREFIX_PROGRAMS: &[PrefixProgram] = &[
    prefix("builtin", &[], 0),
    prefix("busybox", &[], 0),
    prefix("caffeinate", &["-t", "-w"], 0),
    prefix("chronic", &[], 0),
    prefix("doas", &["-u"], 0),
    prefix("exec", &["-a"], 0),
    prefix("flock", &["-w", "-E", "--timeout"], 1),
    prefix("gtimeout", &["-s", "-k", "--signal", "--kill-after"], 1),
    prefix("ionice", &["-c", "-n"], 0),
    prefix("nice", &["-n", "--adjustment"], 0),
    prefix("nohup", &[], 0),
    prefix("npx", &["-p", "--package"], 0),
    prefix("setsid", &[], 0),
    prefix("stdbuf", &["-i", "-o", "-e"], 0),
    prefix("sudo", &["-u", "-g", "-p", "-h", "-C", "-D", "--user", "--group"], 0),
    prefix("time", &["-f", "-o"], 0),
    prefix("timeout", &["-s", "-k", "--signal", "--kill-after"], 1),
    prefix("unbuffer", &[], 0),
];

impl Walker {
    /// What the wrapped command prints, or `None` if `name` is no wrapper.
    pub(super) fn wrapper(&mut self, name: &str, args: &[String], input: &Stream) -> Option<Stream> {
        let input = input.clone();
        if let Some(program) = PREFIX_PROGRAMS.iter().find(|program| program.name == name) {
            let (_, rest) = Args::leading(args, program.value_options);
            let command = rest.get(program.operands..).unwrap_or_default();
            return Some(self.with_assignments(command, input));
        }
        let subcommand = args.first().map(String::as_str);
        Some(match name {
            "command" => match Args::leading(args, &[]) {
                (options, rest) if options.has(&["-v", "-V"]) => rest.first().cloned(),
                (_, rest) => self.program(rest, input),
            },
            "env" => self.env(args, input),
            "eval" => self.bash(&args.join(" "), input),
            "trap" => self.in_subshell(|walker| walker.bash(args.first()?, None)),
            "watch" => {
                self.in_subshell(|walker| walker.bash(&Args::leading(args, &["-n", "--interval"]).1.join(" "), None))
            }
            "sh" | "bash" | "zsh" | "dash" | "ksh" | "ash" => self.in_subshell(|walker| walker.shell(args, input)),
            "pwsh" | "powershell" => self.in_subshell(|walker| walker.powershell_host(name, args, input)),
            "cmd" => self.in_subshell(|walker| walker.cmd_host(args)),
            "source" | "." if subcommand == Some("/dev/stdin") => self.shell(&[], input),
            "xargs" => self.xargs(args, input),
            "find" => self.find(args),
            "uv" | "poetry" | "pipenv" | "pdm" | "bundle" | "pnpm"
                if subcommand == Some("exec") || (subcommand == Some("run") && name != "pnpm") =>
            {
                self.program(
                    Args::leading(&args[1..], &["--with", "--python", "-p", "--project", "--group", "--extra"]).1,
                    input,
                )
            }
            _ => return None,
        })
    }

    fn with_assignments(&mut self, words: &[String], input: Stream) -> Stream {
        let count = words.iter().take_while(|word| word.contains('=') || *word == "-").count();
        self.in_subshell(|walker| {
            walker.assign_all(&words[..count]);
            walker.program(&words[count..], input)
        })
    }

    fn env(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, command) = Args::leading(args, &["-u", "-C", "-S", "--unset", "--chdir", "--split-string"]);
        self.in_subshell(|walker| {
            if let Some(folder) = options.value(&["-C", "--chdir"]) {
                walker.change_folder(folder);
            }
            match options.value(&["-S", "--split-string"]) {
                Some(code) => walker.bash(&format!("{code} {}", command.join(" ")), input),
                None => walker.with_assignments(command, input),
            }
        })
    }

    fn shell(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, rest) = Args::leading(args, &["-o", "-O", "--rcfile"]);
        if options.has(&["-n", "--version"]) {
            return None;
        }
        if options.has(&["-c"])
            && let Some((code, parameters)) = rest.split_first()
        {
            self.set_parameters(0, parameters);
            return self.bash(code, input);
        }
        let reads_input =
            options.has(&["-s"]) || rest.first().is_none_or(|script| is_one_of(script, &["-", "/dev/stdin"]));
        if reads_input && let Some(code) = input {
            return self.bash(&code, None);
        }
        self.record(Effect::Script);
        None
    }

    fn xargs(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, command) = Args::leading(
            args,
            &["-I", "-n", "-P", "-L", "-d", "-s", "-E", "-a", "--max-args", "--max-procs", "--delimiter", "--arg-file"],
        );
        let placeholder = options.value(&["-I"]).or(options.has(&["-i", "--replace"]).then_some("{}"));
        // Unknown input mostly names files in this folder.
        let items = input.unwrap_or_else(|| ".".to_owned());
        self.run_per_item(command, placeholder, &items.split_whitespace().collect::<Vec<_>>());
        None
    }

    fn run_per_item(&mut self, command: &[String], placeholder: Option<&str>, items: &[&str]) {
        if command.is_empty() {
            return;
        }
        for item in items.iter().take(MAX_LOOP_ROUNDS) {
            let words: Vec<String> = match placeholder {
                Some(placeholder) => command.iter().map(|word| word.replace(placeholder, item)).collect(),
                None => command.iter().cloned().chain([item.to_string()]).collect(),
            };
            self.in_subshell(|walker| walker.program(&words, None));
        }
        if items.is_empty() {
            self.in_subshell(|walker| walker.program(command, None));
        }
    }

    /// Prints a pattern for what is found: `find src -name '*.py'` stands for `src/*.py`.
    fn find(&mut self, args: &[String]) -> Stream {
        let option_count = args.iter().take_while(|word| is_one_of(word, &["-H", "-L", "-P"])).count();
        let args = &args[option_count..];
        let folder_count = args.iter().take_while(|word| !word.starts_with(['-', '(', '!'])).count();
        let (folders, expression) = args.split_at(folder_count);
        let found = found_patterns(folders, expression);
        let items: Vec<&str> = found.iter().map(String::as_str).collect();
        for (at, word) in expression.iter().enumerate() {
            if word == "-delete" {
                self.write_all(&items, WriteKind::Remove);
            } else if is_one_of(word, &["-exec", "-execdir", "-ok"]) {
                let rest = &expression[at + 1..];
                let length = rest.iter().take_while(|word| !is_one_of(word, &[";", "+"])).count();
                self.run_per_item(&rest[..length], Some("{}"), &items);
            }
        }
        Some(items.join("\n"))
    }
}

fn found_patterns(folders: &[String], expression: &[String]) -> Vec<String> {
    let folders = if folders.is_empty() { vec![".".to_owned()] } else { folders.to_vec() };
    let names = wanted_names(expression);
    if names.is_empty() {
        let has_other_filter = expression.iter().any(|word| is_one_of(word, &["-path", "-regex", "-empty"]));
        return if has_other_filter { vec![UNKNOWN.to_string()] } else { folders };
    }
    let mut patterns = Vec::new();
    for folder in folders.iter().take(MAX_LOOP_ROUNDS) {
        patterns.extend(names.iter().map(|name| format!("{folder}/{name}")));
    }
    patterns
}

/// The pattern of each `-name` that is neither negated nor pruned.
fn wanted_names(expression: &[String]) -> Vec<&String> {
    let mut names = Vec::new();
    for (at, word) in expression.iter().enumerate() {
        let is_negated = at > 0 && is_one_of(&expression[at - 1], &["!", "-not"]);
        let is_pruned = expression.get(at + 2).is_some_and(|next| next == "-prune");
        if is_one_of(word, &["-name", "-iname"]) && !is_negated && !is_pruned {
            names.extend(expression.get(at + 1));
        }
    }
    names
}
