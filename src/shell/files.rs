//! Programs that plainly write the files that they name.

use std::path::Path;

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::{Effect, How};
use crate::base::{paths, text};

impl Walker {
    /// Notes what `name` writes; false if it is not one of these programs.
    pub(super) fn file_tool(&mut self, name: &str, words: &[String], input: &Stream) -> bool {
        let operands = |valued: &str| Args::parse(words, valued).operands;
        let option = |valued: &str, names: &str| Args::parse(words, valued).values(names);
        let (files, how) = match name {
            "tee" | "sponge" => {
                (operands(""), if Args::parse(words, "").has("-a --append") { How::Append } else { How::Replace })
            }
            "rm" | "unlink" | "shred" | "trash" => (operands("-n -s"), How::Remove),
            "touch" => (operands("-d -r -t"), How::Append),
            "truncate" => (operands("-s -r --size"), How::Replace),
            "dd" => (words.iter().filter_map(|word| word.strip_prefix("of=")).collect(), How::Copy),
            "sort" => (option("-o -k -t --output", "-o --output"), How::Copy),
            "curl"
                if words.iter().any(|word| {
                    word == "--remote-name" || (word.starts_with('-') && word.ends_with('O') && word.len() < 7)
                }) =>
            {
                let names = words
                    .iter()
                    .filter(|word| word.contains("://"))
                    .filter_map(|address| address.split('?').next()?.rsplit('/').next());
                (names.filter(|_| !words.iter().any(|word| word.starts_with("--output-dir"))).collect(), How::Copy)
            }
            "curl" => (option("-o -H -d -X -u -A -w -F --output --header --data", "-o --output"), How::Copy),
            "wget" => (option("-O --output-document", "-O --output-document"), How::Copy),
            "sed" | "gsed" => (sed_targets(words), How::Replace),
            "awk" | "gawk" => (awk_targets(words), How::Replace),
            "ed" | "ex" => (operands("-c -p"), How::Replace),
            "yq" if Args::parse(words, "").has("-i --inplace") => {
                (operands("").pop().into_iter().collect(), How::Replace)
            }
            "cp" | "mv" | "install" | "ln" | "rsync" => {
                self.copy(name, words);
                return true;
            }
            "patch" => {
                self.patch(words, input);
                return true;
            }
            _ => return false,
        };
        files.into_iter().filter(|file| *file != "-").for_each(|file| self.write(file, how));
        if name.ends_with("awk")
            && words.iter().any(|word| word.contains("> \"") || word.contains(">\"") || word.contains("system("))
        {
            self.note(Effect::Script);
        }
        true
    }

    pub(super) fn copy(&mut self, name: &str, words: &[String]) {
        let valued = match name {
            "rsync" => "-e -f --exclude --include --filter",
            "install" => "-t -m -o -g -S --target-directory --mode",
            _ => "-t -S --target-directory --suffix",
        };
        let args = Args::parse(words, valued);
        if (name == "rsync" && args.has("-n --dry-run")) || (name == "install" && args.has("-d")) {
            return;
        }
        let folder = args.value("-t --target-directory");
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
                self.write(source, How::Remove);
            }
            let target = if into_folder {
                format!("{destination}/{}", paths::file_name(Path::new(source)))
            } else {
                destination.to_owned()
            };
            self.write(&target, How::Copy);
        }
    }

    fn patch(&mut self, words: &[String], input: &Stream) {
        let args = Args::parse(words, "-p -i -d -o -r -F -B -z --input --directory --output --strip");
        if args.has("--dry-run --check -C --help --version") {
            return;
        }
        self.in_subshell(|walker| {
            args.value("-d --directory").inspect(|folder| walker.change_folder(folder));
            match args.value("-o --output").or(args.operands.first().copied()) {
                Some(file) => walker.write(file, How::Copy),
                None => {
                    let diff = args.value("-i --input").map_or_else(|| input.clone(), |file| walker.patch_file(file));
                    walker.apply(diff, args.value("-p --strip").and_then(|count| count.parse().ok()).unwrap_or(0));
                }
            }
        });
    }

    /// Notes the files that `diff` changes. A patch that can't be read changes something in this folder.
    pub(super) fn apply(&mut self, diff: Stream, strip: usize) {
        let diff = diff.unwrap_or_default();
        let lines: Vec<&str> = diff.lines().collect();
        let headers =
            lines.windows(2).filter_map(|pair| Some([pair[0].strip_prefix("--- ")?, pair[1].strip_prefix("+++ ")?]));
        let names = headers.filter_map(|[old, new]| [new, old].into_iter().find(|name| !name.starts_with("/dev/null")));
        let mut files: Vec<&str> = names
            .filter_map(|name| name.split('\t').next()?.trim_matches('"').splitn(strip.min(99) + 1, '/').last())
            .collect();
        if files.is_empty() {
            files.push(".");
        }
        files.into_iter().for_each(|file| self.write(file, How::Copy));
    }

    /// The text of a file that is named as a patch is. Other files are not worth reading on every command.
    pub(super) fn patch_file(&self, word: &str) -> Stream {
        let path = self.path(word).filter(|_| paths::has_extension(word, &["patch", "diff"]))?;
        text::read(&path).ok().flatten()
    }
}

fn sed_targets(words: &[String]) -> Vec<&str> {
    let in_place = |word: &str| {
        let letters = word.strip_prefix('-').map(|letters| letters.trim_start_matches(['n', 'E', 'r', 's', 'u', 'z']));
        word.starts_with("--in-place") || letters.is_some_and(|letters| letters.starts_with(['i', 'I']))
    };
    let (mut files, mut has_script, mut edits) = (Vec::new(), false, false);
    let mut words = words.iter().map(String::as_str).peekable();
    while let Some(word) = words.next() {
        if in_place(word) {
            edits = true;
            // BSD sed takes the backup suffix as a word of its own.
            words.next_if(|suffix| word == "-i" && listed(".bak .orig .tmp", suffix) || suffix.is_empty());
        } else if word.starts_with("--expression=") || word.starts_with("--file=") {
            has_script = true;
        } else if listed("--expression --file", word)
            || (word.starts_with('-') && !word.starts_with("--") && word.ends_with(['e', 'f']))
        {
            has_script = true;
            words.next();
        } else if !word.starts_with('-') {
            files.push(word);
        }
    }
    files.into_iter().skip(usize::from(!has_script)).filter(|_| edits).collect()
}

fn awk_targets(words: &[String]) -> Vec<&str> {
    let args = Args::parse(words, "-i -f -v -F --include");
    let in_place = args.values("-i --include").contains(&"inplace");
    args.operands.iter().copied().skip(usize::from(!args.has("-f"))).filter(|_| in_place).collect()
}
