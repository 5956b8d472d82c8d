//! The cmdlets that write files or run commands, with their aliases.

use super::Argument;
use super::parameters::Parameters;
use crate::base::paths;
use crate::shell::walk::{Stream, Walker};
use crate::shell::word::{self, UNKNOWN};
use crate::shell::{Effect, WriteKind};

const PATH_PARAMETERS: &[&str] = &["path", "literalpath", "filepath", "lp", "pspath"];
/// Cmdlets with these verbs change no file.
const READ_ONLY_VERBS: &[&str] = &[
    "get",
    "select",
    "where",
    "sort",
    "format",
    "measure",
    "test",
    "write",
    "resolve",
    "split",
    "compare",
    "convertto",
    "convertfrom",
    "group",
    "out",
    "read",
    "wait",
    "foreach",
];
const READ_ONLY_COMMANDS: &[&str] = &[
    "gc",
    "cat",
    "type",
    "gi",
    "gcm",
    "gl",
    "sls",
    "select",
    "where",
    "?",
    "%",
    "foreach",
    "sort",
    "ft",
    "fl",
    "measure",
    "group",
    "sleep",
    "cls",
    "clear",
    "start-sleep",
    "set-strictmode",
    "md",
    "mkdir",
    "findstr",
];

impl Walker {
    /// What the cmdlet prints, or `None` if `name` is none that we know.
    pub(super) fn cmdlet(&mut self, name: &str, arguments: &[Argument], input: &Stream) -> Option<Stream> {
        let mut parameters = Parameters::bind(arguments);
        if parameters.is_given("whatif") {
            return Some(None);
        }
        let path = parameters.take(PATH_PARAMETERS);
        let files = target_files(&parameters, path.as_deref(), input);
        let files: Vec<&str> = files.iter().map(String::as_str).collect();
        match name {
            "set-content" | "sc" | "clear-content" | "clc" => self.write_powershell_paths(&files, WriteKind::Replace),
            "add-content" | "ac" => self.write_powershell_paths(&files, WriteKind::Append),
            "out-file" | "tee-object" | "tee" | "export-csv" | "epcsv" | "export-clixml" => {
                let how = if parameters.is_given("append") { WriteKind::Append } else { WriteKind::Replace };
                self.write_powershell_paths(&path.unwrap_or_default(), how);
            }
            "remove-item" | "ri" | "rm" | "del" | "erase" | "rd" | "rmdir" => {
                self.write_powershell_paths(&files, WriteKind::Remove);
                self.write_powershell_paths(&parameters.positional.concat(), WriteKind::Remove);
            }
            "new-item" | "ni" => self.new_item(path, &parameters),
            "copy-item" | "cpi" | "cp" | "copy" => self.copy_item("cp", &files, parameters),
            "move-item" | "mi" | "mv" | "move" => self.copy_item("mv", &files, parameters),
            "rename-item" | "rni" | "ren" => self.rename_item(&files.concat(), parameters),
            "invoke-webrequest" | "iwr" | "invoke-restmethod" | "irm" => {
                self.write_powershell_paths(&parameters.get(&["outfile"]).unwrap_or_default(), WriteKind::Copy);
            }
            "set-location" | "sl" | "cd" | "chdir" | "push-location" | "pushd" => {
                self.change_folder(&self.normalize_path(&path.unwrap_or(vec!["~"]).concat()));
            }
            "pop-location" | "popd" => self.return_to_previous_folder(),
            "invoke-expression" | "iex" => {
                self.record(Effect::Script);
                return Some(self.powershell(&parameters.get(&["command"]).unwrap_or(files).join("\n")));
            }
            "start-process" | "saps" | "start" => return Some(self.start_process(&files.concat(), parameters)),
            "write-output" | "echo" | "write" => {
                let values: Vec<String> = arguments.iter().flat_map(|argument| argument.values.clone()).collect();
                return Some(Some(values.join("\n")));
            }
            "join-path" => {
                let child = parameters.take(&["childpath"]).unwrap_or_default();
                let parts = [files, child, parameters.positional.concat()].concat();
                return Some(Some(parts.join("/")));
            }
            "get-location" | "pwd" => return Some(self.variable("PWD")),
            "get-item" | "resolve-path" => return Some(Some(files.join("\n"))),
            "get-childitem" | "gci" | "ls" | "dir" => {
                if let Some(patterns) = parameters.take(&["filter", "include"]) {
                    parameters.named.push(("filter", patterns));
                }
                return Some(Some(parameters.filter_paths(&path.unwrap_or(vec!["."])).join("\n")));
            }
            _ if is_read_only(name) => {}
            _ => return None,
        }
        Some(None)
    }

    fn new_item(&mut self, path: Option<Vec<&str>>, parameters: &Parameters) {
        let item_type = parameters.get(&["itemtype", "type"]).unwrap_or_default().concat();
        let is_directory = item_type.starts_with(['d', 'D']);
        if !is_directory {
            let parts: Vec<String> =
                [path, parameters.get(&["name"])].into_iter().flatten().map(|values| values.concat()).collect();
            self.write_powershell_path(&parts.join("/"), WriteKind::Replace);
        }
    }

    /// Hands the work to `program`, which is `cp` or `mv`.
    fn copy_item(&mut self, program: &str, sources: &[&str], mut parameters: Parameters) {
        let destination = parameters.take(&["destination"]).unwrap_or(vec!["."]);
        let mut words = vec!["--".to_owned()];
        words.extend(sources.iter().chain(&destination).map(|path| path.replace('\\', "/")));
        self.copy(program, &words);
    }

    fn rename_item(&mut self, path: &str, mut parameters: Parameters) {
        let old_path = path.replace('\\', "/");
        let (folder, _) = paths::split(&old_path);
        let new_name = parameters.take(&["newname"]).unwrap_or_default().concat();
        self.write_powershell_path(&old_path, WriteKind::Remove);
        self.write_powershell_path(&format!("{folder}/{new_name}"), WriteKind::Copy);
    }

    fn start_process(&mut self, program: &str, mut parameters: Parameters) -> Stream {
        let arguments = parameters.take(&["argumentlist", "args"]).unwrap_or_default().join(" ");
        self.in_subshell(|walker| {
            if let Some(folder) = parameters.get(&["workingdirectory"]) {
                walker.change_folder(&walker.normalize_path(&folder.concat()));
            }
            walker.powershell(&format!("& '{program}' {arguments}"))
        })
    }

    /// `[IO.File]::WriteAllText(...)` and the like, with their arguments a line each.
    pub(super) fn file_method(&mut self, callee: &str, arguments: &str) {
        let callee = callee.to_lowercase();
        let how = match callee.split_once("io.file]::").map(|(_, method)| method) {
            Some(method) if method.starts_with("write") => WriteKind::Replace,
            Some(method) if method.starts_with("append") => WriteKind::Append,
            Some("delete") => WriteKind::Remove,
            Some(method) if method.starts_with("read") || method == "exists" => return,
            _ if callee.contains("]::") => return self.record(Effect::Script),
            _ => return,
        };
        self.write_powershell_path(arguments.lines().next().unwrap_or_default(), how);
    }

    fn write_powershell_paths(&mut self, files: &[&str], how: WriteKind) {
        for file in files {
            self.write_powershell_path(file, how);
        }
    }

    pub(super) fn write_powershell_path(&mut self, file: &str, how: WriteKind) {
        // `Env:PATH` and `HKCU:\Software` are on drives that hold no files.
        match file.split_once(':').map(|(drive, _)| drive).filter(|drive| drive.chars().all(char::is_alphabetic)) {
            Some(drive) if drive.len() > 1 => return,
            // Under WSL the mount point of `C:` is unknown.
            Some(_) if !cfg!(windows) => return self.record(Effect::Script),
            _ => {}
        }
        let file = self.normalize_path(file);
        let found = match &self.shell.cwd {
            Some(cwd) if file.contains(['*', '?']) => word::expand_wildcards(cwd, file),
            _ => vec![file],
        };
        for file in found {
            self.write(&file, how);
        }
    }

    /// PowerShell takes either slash on every system, and `~` for the home folder.
    fn normalize_path(&self, path: &str) -> String {
        let path = path.replace('\\', "/");
        let home = path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/'));
        home.and_then(|rest| Some(self.variable("HOME")? + rest)).unwrap_or(path)
    }
}

/// The files that a cmdlet acts on: those of its path parameter, else those from the pipe.
fn target_files(parameters: &Parameters, path: Option<&[&str]>, input: &Stream) -> Vec<String> {
    match (path, input) {
        (Some(paths), _) => parameters.filter_paths(paths),
        (None, Some(piped)) => parameters.filter_paths(&piped.lines().collect::<Vec<_>>()),
        (None, None) => parameters.filter_paths(&[&UNKNOWN.to_string()]),
    }
}

fn is_read_only(name: &str) -> bool {
    // With a dot it is a script, such as `test-all.ps1`.
    READ_ONLY_COMMANDS.contains(&name)
        || name.split_once('-').is_some_and(|(verb, noun)| READ_ONLY_VERBS.contains(&verb) && !noun.contains('.'))
}
