//! Programs that plainly write the files that they name.

use std::path::Path;

use super::args::{Args, is_one_of};
use super::walk::{Stream, Walker};
use super::{Effect, WriteKind};
use crate::base::{paths, text};

impl Walker {
    /// Records what `name` writes; false if it is not one of these programs.
    pub(super) fn file_tool(&mut self, name: &str, words: &[String], input: &Stream) -> bool {
        match name {
            "cp" | "mv" | "install" | "ln" | "rsync" => self.copy(name, words),
            "patch" => self.patch(words, input),
            _ => {
                let Some((mut files, how)) = written_files(name, words) else { return false };
                files.retain(|file| *file != "-");
                self.write_all(&files, how);
                if name.ends_with("awk") && words.iter().any(|word| awk_code_may_write(word)) {
                    self.record(Effect::Script);
                }
            }
        }
        true
    }

    pub(super) fn copy(&mut self, name: &str, words: &[String]) {
        let value_options: &[&str] = match name {
            "rsync" => &["-e", "-f", "--exclude", "--include", "--filter"],
            "install" => &["-t", "-m", "-o", "-g", "-S", "--target-directory", "--mode"],
            _ => &["-t", "-S", "--target-directory", "--suffix"],
        };
        let args = Args::parse(words, value_options);
        if (name == "rsync" && args.has(&["-n", "--dry-run"])) || (name == "install" && args.has(&["-d"])) {
            return;
        }
        let folder = args.value(&["-t", "--target-directory"]);
        let (destination, sources) = match (folder, args.operands.split_last()) {
            (Some(folder), _) => (folder, args.operands.as_slice()),
            (None, Some((last, sources))) if !sources.is_empty() => (*last, sources),
            _ => return,
        };
        if name == "rsync" && destination.contains(':') {
            return;
        }
        let into_folder = folder.is_some()
            || sources.len() > 1
            || destination.ends_with('/')
            || self.path(destination).is_some_and(|path| path.is_dir());
        for source in sources {
            if name == "mv" {
                self.write(source, WriteKind::Remove);
            }
            let target = if into_folder {
                format!("{destination}/{}", paths::file_name(Path::new(source)))
            } else {
                destination.to_owned()
            };
            self.write(&target, WriteKind::Copy);
        }
    }

    fn patch(&mut self, words: &[String], input: &Stream) {
        let args = Args::parse(
            words,
            &["-p", "-i", "-d", "-o", "-r", "-F", "-B", "-z", "--input", "--directory", "--output", "--strip"],
        );
        if args.has(&["--dry-run", "--check", "-C", "--help", "--version"]) {
            return;
        }
        self.in_subshell(|walker| {
            if let Some(folder) = args.value(&["-d", "--directory"]) {
                walker.change_folder(folder);
            }
            match args.value(&["-o", "--output"]).or(args.operands.first().copied()) {
                Some(file) => walker.write(file, WriteKind::Copy),
                None => {
                    let diff = match args.value(&["-i", "--input"]) {
                        Some(file) => walker.read_patch(file),
                        None => input.clone(),
                    };
                    let strip = args.value(&["-p", "--strip"]).and_then(|count| count.parse().ok()).unwrap_or(0);
                    walker.apply_diff(diff, strip);
                }
            }
        });
    }

    /// Records the files that `diff` changes. A patch that can't be read changes something in this folder.
    pub(super) fn apply_diff(&mut self, diff: Stream, strip: usize) {
        let diff = diff.unwrap_or_default();
        let lines: Vec<&str> = diff.lines().collect();
        let mut files: Vec<&str> = lines.windows(2).filter_map(|pair| patched_file(pair[0], pair[1], strip)).collect();
        if files.is_empty() {
            files.push(".");
        }
        self.write_all(&files, WriteKind::Copy);
    }

    /// The text of a `.patch` or `.diff` file. Other files are not worth reading on every command.
    pub(super) fn read_patch(&self, word: &str) -> Stream {
        if !paths::has_extension(word, &["patch", "diff"]) {
            return None;
        }
        text::read(&self.path(word)?).ok().flatten()
    }
}

/// The file that two lines of a diff name, if they are its `---` and `+++` headers, without `strip` leading folders.
fn patched_file<'a>(first_line: &'a str, second_line: &'a str, strip: usize) -> Option<&'a str> {
    let old = first_line.strip_prefix("--- ")?;
    let new = second_line.strip_prefix("+++ ")?;
    let header = [new, old].into_iter().find(|header| !header.starts_with("/dev/null"))?;
    let path = header.split('\t').next()?.trim_matches('"');
    path.splitn(strip.saturating_add(1), '/').last()
}

/// The files that the program `name` writes, and how; `None` if it is none that we know.
fn written_files<'a>(name: &str, words: &'a [String]) -> Option<(Vec<&'a str>, WriteKind)> {
    let parse = |value_options: &[&str]| Args::parse(words, value_options);
    Some(match name {
        "tee" | "sponge" => {
            let args = parse(&[]);
            let how = if args.has(&["-a", "--append"]) { WriteKind::Append } else { WriteKind::Replace };
            (args.operands, how)
        }
        "rm" | "unlink" | "shred" | "trash" => (parse(&["-n", "-s"]).operands, WriteKind::Remove),
        "touch" => (parse(&["-d", "-r", "-t"]).operands, WriteKind::Append),
        "truncate" => (parse(&["-s", "-r", "--size"]).operands, WriteKind::Replace),
        "dd" => (words.iter().filter_map(|word| word.strip_prefix("of=")).collect(), WriteKind::Copy),
        "sort" => (parse(&["-o", "-k", "-t", "--output"]).values(&["-o", "--output"]), WriteKind::Copy),
        "curl" => (curl_targets(words), WriteKind::Copy),
        "wget" => (parse(&["-O", "--output-document"]).values(&["-O", "--output-document"]), WriteKind::Copy),
        "sed" | "gsed" => (sed_targets(words), WriteKind::Replace),
        "awk" | "gawk" => (awk_targets(words), WriteKind::Replace),
        "ed" | "ex" => (parse(&["-c", "-p"]).operands, WriteKind::Replace),
        "yq" if parse(&[]).has(&["-i", "--inplace"]) => (Vec::from_iter(parse(&[]).operands.pop()), WriteKind::Replace),
        _ => return None,
    })
}

fn curl_targets(words: &[String]) -> Vec<&str> {
    let is_remote_name_option =
        |word: &String| word == "--remote-name" || (word.starts_with('-') && word.ends_with('O') && word.len() < 7);
    if !words.iter().any(is_remote_name_option) {
        return Args::parse(words, &["-o", "-H", "-d", "-X", "-u", "-A", "-w", "-F", "--output", "--header", "--data"])
            .values(&["-o", "--output"]);
    }
    if words.iter().any(|word| word.starts_with("--output-dir")) {
        return Vec::new();
    }
    let urls = words.iter().filter(|word| word.contains("://"));
    urls.filter_map(|url| url.split('?').next()?.rsplit('/').next()).collect()
}

fn sed_targets(words: &[String]) -> Vec<&str> {
    let mut operands = Vec::new();
    let mut has_script_option = false;
    let mut edits_in_place = false;
    let mut words = words.iter().map(String::as_str).peekable();
    while let Some(word) = words.next() {
        let is_short_option = word.starts_with('-') && !word.starts_with("--");
        if is_sed_in_place_option(word) {
            edits_in_place = true;
            // BSD sed takes the backup suffix as a word of its own.
            words
                .next_if(|suffix| suffix.is_empty() || (word == "-i" && is_one_of(suffix, &[".bak", ".orig", ".tmp"])));
        } else if word.starts_with("--expression=") || word.starts_with("--file=") {
            has_script_option = true;
        } else if is_one_of(word, &["--expression", "--file"]) || (is_short_option && word.ends_with(['e', 'f'])) {
            has_script_option = true;
            words.next();
        } else if !word.starts_with('-') {
            operands.push(word);
        }
    }
    if edits_in_place { without_script(operands, has_script_option) } else { Vec::new() }
}

fn is_sed_in_place_option(word: &str) -> bool {
    let Some(letters) = word.strip_prefix('-') else { return false };
    word.starts_with("--in-place") || letters.trim_start_matches(['n', 'E', 'r', 's', 'u', 'z']).starts_with(['i', 'I'])
}

fn awk_targets(words: &[String]) -> Vec<&str> {
    let args = Args::parse(words, &["-i", "-f", "-v", "-F", "--include"]);
    if !args.values(&["-i", "--include"]).contains(&"inplace") {
        return Vec::new();
    }
    let has_script_option = args.has(&["-f"]);
    without_script(args.operands, has_script_option)
}

fn awk_code_may_write(code: &str) -> bool {
    code.contains("> \"") || code.contains(">\"") || code.contains("system(")
}

/// Unless an option gave the script, the first operand is the script.
fn without_script(mut operands: Vec<&str>, has_script_option: bool) -> Vec<&str> {
    if !has_script_option && !operands.is_empty() {
        operands.remove(0);
    }
    operands
}
