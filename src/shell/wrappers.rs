//! Programs that run another command: shells, `env`, `timeout`, `xargs`, `find` and their kin.

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, How};

/// A program, its options that take a value, and how many operands come before the command.
const PREFIXES: &[(&str, &str, usize)] = &[
    ("builtin", "", 0),
    ("busybox", "", 0),
    ("caffeinate", "-t -w", 0),
    ("chronic", "", 0),
    ("doas", "-u", 0),
    ("exec", "-a", 0),
    ("flock", "-w -E --timeout", 1),
    ("gtimeout", "-s -k --signal --kill-after", 1),
    ("ionice", "-c -n", 0),
    ("nice", "-n --adjustment", 0),
    ("nohup", "", 0),
    ("npx", "-p --package", 0),
    ("setsid", "", 0),
    ("stdbuf", "-i -o -e", 0),
    ("sudo", "-u -g -p -h -C -D --user --group", 0),
    ("time", "-f -o", 0),
    ("timeout", "-s -k --signal --kill-after", 1),
    ("unbuffer", "", 0),
];

impl Walker {
    /// What the wrapped command prints, or `None` if `name` is no wrapper.
    pub(super) fn wrapper(&mut self, name: &str, args: &[String], input: &Stream) -> Option<Stream> {
        let input = input.clone();
        if let Some((_, valued, operands)) = PREFIXES.iter().find(|(prefix, ..)| *prefix == name) {
            let command = Args::leading(args, valued).1.get(*operands..).unwrap_or_default();
            return Some(self.with_assignments(command, input));
        }
        let subcommand = args.first().map(String::as_str);
        Some(match name {
            "command" => match Args::leading(args, "") {
                (options, rest) if options.has("-v -V") => rest.first().cloned(),
                (_, rest) => self.program(rest, input),
            },
            "env" => self.env(args, input),
            "eval" => self.source(&args.join(" "), input),
            "trap" => self.in_subshell(|walker| walker.source(args.first()?, None)),
            "watch" => {
                self.in_subshell(|walker| walker.source(&Args::leading(args, "-n --interval").1.join(" "), None))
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
                self.program(Args::leading(&args[1..], "--with --python -p --project --group --extra").1, input)
            }
            _ => return None,
        })
    }

    fn with_assignments(&mut self, words: &[String], input: Stream) -> Stream {
        let count = words.iter().take_while(|word| word.contains('=') || *word == "-").count();
        self.in_subshell(|walker| {
            words[..count]
                .iter()
                .filter_map(|word| word.split_once('='))
                .for_each(|(name, value)| walker.assign(name, value));
            walker.program(&words[count..], input)
        })
    }

    fn env(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, command) = Args::leading(args, "-u -C -S --unset --chdir --split-string");
        self.in_subshell(|walker| {
            options.value("-C --chdir").inspect(|folder| walker.change_folder(folder));
            match options.value("-S --split-string") {
                Some(code) => walker.source(&format!("{code} {}", command.join(" ")), input),
                None => walker.with_assignments(command, input),
            }
        })
    }

    fn shell(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, rest) = Args::leading(args, "-o -O --rcfile");
        match (rest.split_first(), input) {
            _ if options.has("-n --version") => None,
            (Some((code, parameters)), input) if options.has("-c") => {
                self.set_parameters(0, parameters);
                self.source(code, input)
            }
            (script, Some(code))
                if options.has("-s") || script.is_none_or(|(file, _)| listed("- /dev/stdin", file)) =>
            {
                self.source(&code, None)
            }
            _ => {
                self.note(Effect::Script);
                None
            }
        }
    }

    fn xargs(&mut self, args: &[String], input: Stream) -> Stream {
        let (options, command) =
            Args::leading(args, "-I -n -P -L -d -s -E -a --max-args --max-procs --delimiter --arg-file");
        let placeholder = options.value("-I").or(options.has("-i --replace").then_some("{}"));
        // Names that can't be told are names in this folder, as a rule.
        let items = input.unwrap_or_else(|| ".".to_owned());
        self.for_each_item(command, placeholder, &items.split_whitespace().collect::<Vec<_>>());
        None
    }

    fn for_each_item(&mut self, command: &[String], placeholder: Option<&str>, items: &[&str]) {
        for item in items.iter().take(20).filter(|_| !command.is_empty()) {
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
        let args = &args[args.iter().take_while(|word| listed("-H -L -P", word)).count()..];
        let (places, tests) = args.split_at(args.iter().take_while(|word| !word.starts_with(['-', '(', '!'])).count());
        let wanted = |at: usize| {
            let negated = at > 0 && listed("! -not", &tests[at - 1]);
            listed("-name -iname", &tests[at]) && !negated && tests.get(at + 2).is_none_or(|next| next != "-prune")
        };
        let names: Vec<&String> =
            (0..tests.len()).filter(|at| wanted(*at)).filter_map(|at| tests.get(at + 1)).collect();
        let mut found = if places.is_empty() { vec![".".to_owned()] } else { places.to_vec() };
        if !names.is_empty() {
            found = found
                .iter()
                .take(20)
                .flat_map(|place| names.iter().map(move |name| format!("{place}/{name}")))
                .collect();
        } else if tests.iter().any(|test| listed("-path -regex -empty", test)) {
            found = vec![UNKNOWN.to_string()];
        }
        let items: Vec<&str> = found.iter().map(String::as_str).collect();
        for (at, test) in tests.iter().enumerate() {
            if test == "-delete" {
                items.iter().for_each(|item| self.write(item, How::Remove));
            } else if listed("-exec -execdir -ok", test) {
                let length = tests[at + 1..].iter().take_while(|word| !listed("; +", word)).count();
                self.for_each_item(&tests[at + 1..=at + length], Some("{}"), &items);
            }
        }
        Some(items.join("\n"))
    }
}
