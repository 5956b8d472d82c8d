//! Sends a simple command to whatever knows its program.

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, Origin};

/// Programs that change no file's content unless their output is redirected.
pub(super) const READERS: &str = ": [ alias basename bat cal chmod cksum clear cmp column comm cut date df diff dig dirname du \
                       egrep exit expr false fgrep file fold free head hexdump hostname id jq kill less lsof man \
                       md5sum mkdir more nl nproc od paste pgrep printenv ps readlink realpath return rev rmdir seq \
                       set sha1sum sha256sum shasum shift shopt sleep stat strings tac tail test tr tree true type \
                       umask uname uniq uptime wait wc whereis whoami xxd";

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
            "export" | "local" | "declare" | "readonly" | "typeset" => {
                args.iter().filter_map(|text| text.split_once('=')).for_each(|(name, value)| self.assign(name, value));
            }
            "read" if input.is_some() => {
                let first = input.as_deref().and_then(|lines| lines.lines().next()).unwrap_or_default();
                args.last().inspect(|name| self.assign(name, first));
            }
            "read" | "unset" => args.iter().for_each(|name| self.assign(name, &UNKNOWN.to_string())),
            "echo" => return Some(Args::leading(args, "").1.join(" ")),
            "printf" => return printf(args),
            "pwd" => return self.shell.cwd.as_ref().map(|cwd| cwd.to_string_lossy().into_owned()),
            "which" => return args.last().cloned(),
            "cat" => return args.first().map_or(input, |file| self.patch_file(file)),
            "ls" => return Some(Args::parse(args, "").operands.join("\n")).filter(|names| !names.is_empty()),
            "grep" | "rg" => return searched(args),
            "git" => return self.git(args, input),
            "git-town" => self.git_town(args),
            "phasegate" => self.phasegate(args),
            "phasegate-hook" if args == ["--version"] => {}
            "phasegate-hook" => self.note(Effect::Hook),
            _ if listed(READERS, name) => {}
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
            if reformats(name, args) {
                self.note(Effect::Rewrite(Origin::Own));
            }
            self.launched_by(name, args);
            self.note(Effect::Script);
        }
        None
    }

    pub(super) fn set_parameters(&mut self, first: usize, values: &[String]) {
        for (index, value) in values.iter().enumerate().take(9) {
            self.assign(&(index + first).to_string(), value);
        }
    }

    fn cd(&mut self, name: &str, args: &[String]) {
        match (name, Args::parse(args, "").operands.first()) {
            ("popd", _) | (_, Some(&"-")) => self.shell.cwd = self.shell.earlier_cwds.pop().flatten(),
            (_, Some(folder)) => self.change_folder(folder),
            (_, None) => self.change_folder(&self.variable("HOME").unwrap_or_default()),
        }
    }

    fn phasegate(&mut self, words: &[String]) {
        let args = Args::parse(words, "-C --reason");
        if args.has("-h --help -V --version") {
            return;
        }
        let flags = words
            .iter()
            .filter_map(|word| word.split('=').next())
            .filter(|word| listed("--clear --detect --build --dir", word));
        let effect = Effect::Phasegate(args.operands.iter().copied().chain(flags).map(str::to_owned).collect());
        self.in_subshell(|walker| {
            args.value("-C").inspect(|folder| walker.change_folder(folder.trim_start_matches('=')));
            walker.note(effect);
        });
    }
}

fn printf(args: &[String]) -> Stream {
    let (format, values) = args.split_first()?;
    let format = format.replace("\\n", "\n").replace("\\0", "\n");
    let filled = values.iter().take(100).map(|value| format.replacen("%s", value, 1));
    Some(if values.is_empty() { format.clone() } else { filled.collect() })
}

/// Stands for the files that `grep -l` or `rg -l` would list.
fn searched(words: &[String]) -> Stream {
    let args = Args::parse(words, "-e -f -g -t -m -A -B -C --include --exclude --exclude-dir --glob --type");
    let places =
        args.operands.get(usize::from(!args.has("-e -f"))..).filter(|places| !places.is_empty()).unwrap_or(&["."]);
    let names = args.value("--include -g --glob").filter(|pattern| !pattern.starts_with('!'));
    let place = |place: &&str| names.map_or(place.to_string(), |names| format!("{place}/{names}"));
    args.has("-l --files-with-matches --files").then(|| places.iter().map(place).collect::<Vec<_>>().join("\n"))
}

/// Whether this rewrites files that it does not name: a formatter, a linter's fixes, a change of dependencies.
pub(super) fn reformats(name: &str, args: &[String]) -> bool {
    let operands = Args::parse(args, "").operands;
    let changes_manifest = |verb: &&str| listed("add remove uninstall install i version", verb) && operands.len() > 1;
    if listed("npm pnpm yarn bun cargo uv poetry", name) && operands.first().is_some_and(changes_manifest) {
        return !(args.iter().any(|arg| listed("-g --global --no-save --help", arg))
            || (name == "cargo" && operands[0].ends_with("install")));
    }
    let has = |words: &str| args.iter().any(|arg| listed(words, arg));
    let formats = listed("black isort rustfmt", name)
        || (listed("cargo go ruff deno dotnet mix terraform npm pnpm yarn bun make just", name)
            && has("fmt format fix lint:fix"))
        || (listed("gofmt goimports prettier", name) && has("-w"))
        || has("--fix --write");
    formats && !has("--check --check-only --diff --dry-run --verify-no-changes --check-formatted -check --help")
}
