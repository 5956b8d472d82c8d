//! The cmdlets that write files or run commands, with their aliases.

use super::Argument;
use crate::base::paths;
use crate::shell::args::listed;
use crate::shell::walk::{Stream, Walker};
use crate::shell::word::{self, UNKNOWN};
use crate::shell::{Effect, How};

const PATH: &str = "path literalpath filepath lp pspath";
const VALUED: &str = "path literalpath filepath lp pspath destination newname name value itemtype type encoding filter \
                      include exclude inputobject variable outfile uri argumentlist args workingdirectory childpath \
                      erroraction ea warningaction wa errorvariable outvariable width delimiter depth command target";
const SWITCHES: &str =
    "force recurse append nonewline whatif passthru confirm verbose noclobber raw file directory wait";
/// Cmdlets with these verbs change no file.
const READING_VERBS: &str = "get select where sort format measure test write resolve split compare convertto convertfrom \
                             group out read wait foreach";
const READING_ALIASES: &str = "gc cat type gi gcm gl sls select where ? % foreach sort ft fl measure group sleep cls clear \
                               start-sleep set-strictmode md mkdir findstr";

/// A cmdlet's arguments, bound to its parameters.
struct Bound<'a> {
    named: Vec<(&'static str, Vec<&'a str>)>,
    positional: Vec<Vec<&'a str>>,
}

impl<'a> Bound<'a> {
    /// A parameter may be shortened, in any letter case.
    fn of(arguments: &'a [Argument]) -> Self {
        let (mut bound, mut rest) = (Self { named: Vec::new(), positional: Vec::new() }, arguments.iter());
        let values = |own: &'a Argument| own.values.iter().map(String::as_str).collect::<Vec<_>>();
        while let Some(argument) = rest.next() {
            let Some(given) =
                argument.values.first().filter(|_| argument.is_bare).and_then(|own| own.strip_prefix('-'))
            else {
                bound.positional.push(values(argument));
                continue;
            };
            let (given, attached) = given
                .split_once(':')
                .filter(|(_, own)| !own.is_empty())
                .map_or((given.trim_end_matches(':'), None), |(name, own)| (name, Some(own)));
            let given = given.to_lowercase();
            let among = |names: &'static str| names.split_whitespace().find(|name| name.starts_with(&given));
            let exact = VALUED.split_whitespace().find(|name| *name == given);
            match (exact.or(among(VALUED).filter(|_| among(SWITCHES).is_none())), among(SWITCHES)) {
                (Some(name), _) => bound.named.push((
                    name,
                    attached.map(|own| vec![own]).or_else(|| rest.next().map(values)).unwrap_or_default(),
                )),
                (None, switch) => bound.named.extend(switch.map(|name| (name, Vec::new()))),
            }
        }
        bound
    }

    fn has(&self, name: &str) -> bool {
        self.named.iter().any(|(own, _)| *own == name)
    }

    fn named(&self, names: &str) -> Option<Vec<&'a str>> {
        self.named.iter().find(|(own, _)| listed(names, own)).map(|(_, values)| values.clone())
    }

    /// What `-Filter` or `-Include` leave of `paths`. What `-Exclude` leaves can't be told.
    fn narrowed(&self, paths: &[&str]) -> Vec<String> {
        let within = |path: &str, pattern: &str| match path.rsplit_once(['/', '\\']).unwrap_or((".", path)) {
            (folder, name) if name.contains('*') => format!("{folder}/{pattern}"),
            _ => format!("{path}/{pattern}"),
        };
        match self.named("filter include") {
            _ if self.has("exclude") => vec![UNKNOWN.to_string()],
            Some(patterns) => paths.iter().flat_map(|path| patterns.iter().map(|own| within(path, own))).collect(),
            None => paths.iter().map(|path| (*path).to_owned()).collect(),
        }
    }

    /// The parameter that has one of `names`, else the next that was given by position.
    fn take(&mut self, names: &str) -> Option<Vec<&'a str>> {
        self.named(names).or_else(|| (!self.positional.is_empty()).then(|| self.positional.remove(0)))
    }
}

impl Walker {
    /// What the cmdlet prints, or `None` if `name` is none that we know.
    pub(super) fn cmdlet(&mut self, name: &str, arguments: &[Argument], input: &Stream) -> Option<Stream> {
        let (mut bound, unknown) = (Bound::of(arguments), UNKNOWN.to_string());
        let all = || arguments.iter().flat_map(|own| own.values.clone()).collect::<Vec<_>>().join("\n");
        let first = bound.take(PATH);
        let given = first.clone().unwrap_or_else(|| input.as_deref().unwrap_or(&unknown).lines().collect());
        let narrowed = bound.narrowed(&given);
        let files: Vec<&str> = narrowed.iter().map(String::as_str).collect();
        let written = if bound.has("append") { How::Append } else { How::Replace };
        match name {
            _ if bound.has("whatif") => {}
            "set-content" | "sc" | "clear-content" | "clc" => self.write_all(&files, How::Replace),
            "add-content" | "ac" => self.write_all(&files, How::Append),
            "out-file" | "tee-object" | "tee" | "export-csv" | "epcsv" | "export-clixml" => {
                self.write_all(&first.unwrap_or_default(), written)
            }
            "remove-item" | "ri" | "rm" | "del" | "erase" | "rd" | "rmdir" => {
                self.write_all(&[files, bound.positional.concat()].concat(), How::Remove)
            }
            "new-item" | "ni"
                if bound.named("itemtype type").is_some_and(|kind| kind.concat().to_lowercase().starts_with('d')) => {}
            "new-item" | "ni" => {
                let parts = [first, bound.named("name")].into_iter().flatten().map(|own| own.concat());
                self.write_named(&parts.collect::<Vec<_>>().join("/"), How::Replace);
            }
            "copy-item" | "cpi" | "cp" | "copy" | "move-item" | "mi" | "mv" | "move" => {
                let destination = bound.take("destination").unwrap_or(vec!["."]);
                let words: Vec<String> =
                    ["--"].iter().chain(&files).chain(&destination).map(|own| own.replace('\\', "/")).collect();
                self.copy(if name.starts_with('m') { "mv" } else { "cp" }, &words);
            }
            "rename-item" | "rni" | "ren" => {
                let (old, new) =
                    (files.concat().replace('\\', "/"), bound.take("newname").unwrap_or_default().concat());
                self.write_named(&old, How::Remove);
                self.write_named(&format!("{}/{new}", paths::split(&old).0), How::Copy);
            }
            "invoke-webrequest" | "iwr" | "invoke-restmethod" | "irm" => {
                self.write_all(&bound.named("outfile").unwrap_or_default(), How::Copy)
            }
            "set-location" | "sl" | "cd" | "chdir" | "push-location" | "pushd" => {
                self.change_folder(&self.spelled(&first.unwrap_or(vec!["~"]).concat()))
            }
            "pop-location" | "popd" => self.shell.cwd = self.shell.earlier_cwds.pop().flatten(),
            "invoke-expression" | "iex" => {
                self.note(Effect::Script);
                return Some(self.powershell(&bound.named("command").unwrap_or(files).join("\n")));
            }
            "start-process" | "saps" | "start" => {
                let given = bound.take("argumentlist args").unwrap_or_default().join(" ");
                return Some(self.in_subshell(|walker| {
                    bound.named("workingdirectory").inspect(|own| walker.change_folder(&walker.spelled(&own.concat())));
                    walker.powershell(&format!("& '{}' {given}", files.concat()))
                }));
            }
            "write-output" | "echo" | "write" => return Some(Some(all())),
            "join-path" => {
                return Some(Some(
                    [files, bound.take("childpath").unwrap_or_default(), bound.positional.concat()].concat().join("/"),
                ));
            }
            "get-location" | "pwd" => return Some(self.variable("PWD")),
            "get-item" | "resolve-path" => return Some(Some(files.join("\n"))),
            "get-childitem" | "gci" | "ls" | "dir" => {
                let pattern = bound.take("filter include");
                bound.named.extend(pattern.map(|own| ("filter", own)));
                return Some(Some(bound.narrowed(&first.unwrap_or(vec!["."])).join("\n")));
            }
            _ if listed(READING_ALIASES, name) => {}
            _ if name
                .split_once('-')
                .is_some_and(|(verb, noun)| listed(READING_VERBS, verb) && !noun.contains('.')) => {}
            _ => return None,
        }
        Some(None)
    }

    /// `[IO.File]::WriteAllText(...)` and its kin, with their arguments a line each.
    pub(super) fn file_method(&mut self, callee: &str, arguments: &str) {
        let callee = callee.to_lowercase();
        let how = match callee.split_once("io.file]::").map(|(_, method)| method) {
            Some(method) if method.starts_with("write") => How::Replace,
            Some(method) if method.starts_with("append") => How::Append,
            Some("delete") => How::Remove,
            Some(method) if method.starts_with("read") || method == "exists" => return,
            _ if callee.contains("]::") => return self.note(Effect::Script),
            _ => return,
        };
        self.write_named(arguments.lines().next().unwrap_or_default(), how);
    }

    fn write_all(&mut self, files: &[&str], how: How) {
        files.iter().for_each(|file| self.write_named(file, how));
    }

    pub(super) fn write_named(&mut self, file: &str, how: How) {
        // `Env:PATH` and `HKCU:\Software` are on drives that hold no files.
        match file.split_once(':').map(|(drive, _)| drive).filter(|drive| drive.chars().all(char::is_alphabetic)) {
            Some(drive) if drive.len() > 1 => return,
            // From WSL, where `C:` lies can't be told.
            Some(_) if !cfg!(windows) => return self.note(Effect::Script),
            _ => {}
        }
        let file = self.spelled(file);
        let found = match self.shell.cwd.as_ref().filter(|_| file.contains(['*', '?'])) {
            Some(cwd) => word::matching(cwd, file),
            None => vec![file],
        };
        found.iter().for_each(|file| self.write(file, how));
    }

    /// PowerShell takes either slash on every system.
    fn spelled(&self, path: &str) -> String {
        let path = path.replace('\\', "/");
        let home = path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/'));
        home.and_then(|rest| Some(self.variable("HOME")? + rest)).unwrap_or(path)
    }
}
