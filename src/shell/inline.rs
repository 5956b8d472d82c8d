//! Code handed to an interpreter on the command line or in a heredoc: which files it opens for writing.

use std::collections::HashMap;

use super::args::Args;
use super::code_tokens::Token::{self, Name, Symbol, Text};
use super::code_tokens::{arguments, receiver, tokenize, until};
use super::programs::rewrites_files;
use super::walk::{Stream, Walker};
use super::{Effect, RewriteSource, WriteKind};

/// Starts the value of a function's parameter, which is known only at a call.
const PARAMETER: char = '\u{e001}';
const PATH_MAKERS: &[&str] = &["pathlib", "Path", "PurePath", "os", "path", "join", "resolve", "str"];
const WRITES_FIRST_ARGUMENT: &[&str] =
    &["writeFile", "writeFileSync", "createWriteStream", "writeTextFile", "writeTextFileSync", "file_put_contents"];
const REMOVES_FIRST_ARGUMENT: &[&str] = &["unlink", "unlinkSync", "rm", "rmSync", "rmtree"];
const WRITES_SECOND_ARGUMENT: &[&str] =
    &["copyFile", "copyFileSync", "cpSync", "copyfile", "copy2", "copytree", "renameSync"];

const MAX_PATH_BYTES: usize = 4096;

/// By a variable's name, the paths that it may hold, one a line.
type Variables<'a> = HashMap<&'a str, String>;

/// The options and syntax of one interpreter.
struct Interpreter {
    code_options: &'static [&'static str],
    other_value_options: &'static [&'static str],
    comment_start: &'static str,
    /// `-i` edits the files named.
    can_edit_in_place: bool,
    /// `-p` evaluates the first operand.
    can_print_expression: bool,
}

impl Interpreter {
    fn named(name: &str) -> Option<Self> {
        let with_options = |code_options, other_value_options| Self {
            code_options,
            other_value_options,
            comment_start: "#",
            can_edit_in_place: false,
            can_print_expression: false,
        };
        Some(match name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') {
            "python" | "pypy" | "py" => with_options(&["-c"], &["-m", "-W", "-X"]),
            "node" | "nodejs" | "bun" | "tsx" => Self {
                comment_start: "//",
                can_print_expression: true,
                ..with_options(&["-e", "--eval", "--print"], &["-r", "--require", "--import"])
            },
            "perl" | "ruby" => {
                Self { can_edit_in_place: true, ..with_options(&["-e", "-E"], &["-I", "-M", "-m", "-r", "-F"]) }
            }
            "php" => with_options(&["-r"], &["-d"]),
            _ => return None,
        })
    }
}

impl Walker {
    /// Records what the interpreter `name` writes; false if it is none.
    pub(super) fn interpreter(&mut self, name: &str, words: &[String], input: &Stream) -> bool {
        let Some(interpreter) = Interpreter::named(name) else { return false };
        let edits_in_place = interpreter.can_edit_in_place && words.iter().any(|word| in_place_switch(word).is_some());
        // What follows -i is a backup suffix, not more switches.
        let words: Vec<String> = words.iter().map(|word| in_place_switch(word).unwrap_or(word).to_owned()).collect();
        let (options, operands) =
            Args::leading(&words, &[interpreter.code_options, interpreter.other_value_options].concat());
        let mut code = options.values(interpreter.code_options).join("\n");
        if edits_in_place {
            let script_count = if code.is_empty() { 1 } else { 0 };
            for file in operands.iter().skip(script_count) {
                self.write(file, WriteKind::Replace);
            }
        }
        if code.is_empty() {
            if interpreter.can_print_expression && options.has(&["-p"]) {
                code = operands.first().cloned().unwrap_or_default();
            } else if !options.has(&["-m"]) && operands.first().is_none_or(|script| script == "-") {
                code = input.clone().unwrap_or_default();
            }
        }
        self.in_subshell(|walker| walker.inline_code(&tokenize(&code, interpreter.comment_start)));
        if options.value(&["-m"]).is_some_and(|module| rewrites_files(module, operands)) {
            self.record(Effect::Rewrite(RewriteSource::Local));
        }
        self.record(Effect::Script);
        true
    }

    fn inline_code(&mut self, tokens: &[Token]) {
        let mut variables: Variables = HashMap::new();
        // For each parameter through which the code writes, as `function/position`: how it writes.
        let mut written_parameters: HashMap<String, WriteKind> = HashMap::new();
        for at in 0..tokens.len() {
            let (before, rest) = tokens.split_at(at);
            match rest {
                [Name(_), Symbol('='), Symbol('='), ..] => {}
                [Name(name), Symbol('='), value @ ..] => {
                    match path_value(until(value, &[';', '\n', ',']), &variables) {
                        Some(path) => variables.insert(name, path),
                        None => variables.remove(name),
                    };
                }
                [Name("for"), Name(name), Name("in"), Symbol('[' | '('), items @ ..]
                | [Name("const" | "let"), Name(name), Name("of"), Symbol('['), items @ ..] => {
                    let paths: Vec<String> =
                        arguments(items).into_iter().filter_map(|item| path_value(item, &variables)).collect();
                    variables.insert(name, paths.join("\n"));
                }
                [Name(function), Symbol('('), inside @ ..]
                    if matches!(before.last(), Some(Name("def" | "function"))) =>
                {
                    for (at, parameter) in arguments(inside).into_iter().enumerate() {
                        if let [Name(name), ..] = parameter {
                            variables.insert(name, format!("{PARAMETER}{function}/{at}"));
                        }
                    }
                }
                [Name("chdir"), Symbol('('), inside @ ..] => {
                    self.change_folder(&path_value(until(inside, &[]), &variables).unwrap_or_default());
                }
                [Name(function), Symbol('('), inside @ ..] => {
                    let mut writes = writes_through_parameters(function, inside, &variables, &written_parameters);
                    writes.extend(self.library_call(function, receiver(before), inside, &variables));
                    for (paths, how) in writes {
                        match paths.split_once(PARAMETER) {
                            Some(("", parameter)) => {
                                written_parameters.insert(parameter.to_owned(), how);
                            }
                            Some(_) => {}
                            None => self.write_all(&paths.lines().collect::<Vec<_>>(), how),
                        }
                    }
                }
                _ => {}
            }
        }
    }

    /// The paths, one a line, that a library call writes.
    fn library_call(
        &mut self,
        function: &str,
        receiver: &[Token],
        inside: &[Token],
        variables: &Variables,
    ) -> Option<(String, WriteKind)> {
        let inside = until(inside, &[]);
        let first = until(inside, &[',']);
        let second = until(inside.get(first.len() + 1..).unwrap_or_default(), &[',']);
        let is_library = matches!(receiver, [Name("os" | "shutil" | "fs" | "File" | "FileUtils" | "Bun" | "promises")]);
        let on_path = !is_library && path_value(receiver, variables).is_some();
        let (target, how) = match function {
            "open" if on_path => (receiver, write_mode(inside)),
            "open" | "openSync" | "fopen" => (first, write_mode(&inside[first.len()..])),
            "write_text" | "write_bytes" => (receiver, Some(WriteKind::Replace)),
            "unlink" if on_path => (receiver, Some(WriteKind::Remove)),
            "appendFile" | "appendFileSync" => (first, Some(WriteKind::Append)),
            "write" if is_library => (first, Some(WriteKind::Replace)),
            "remove" | "delete" if is_library => (first, Some(WriteKind::Remove)),
            "copy" | "move" | "rename" | "replace" | "cp" | "mv" if is_library => (second, Some(WriteKind::Copy)),
            "system" | "execSync" | "popen" | "run" | "check_call" | "check_output" => {
                if let [Text(code)] = first {
                    self.in_subshell(|walker| walker.bash(code, None));
                }
                return None;
            }
            _ if WRITES_FIRST_ARGUMENT.contains(&function) => (first, Some(WriteKind::Replace)),
            _ if REMOVES_FIRST_ARGUMENT.contains(&function) => (first, Some(WriteKind::Remove)),
            _ if WRITES_SECOND_ARGUMENT.contains(&function) => (second, Some(WriteKind::Copy)),
            _ => return None,
        };
        path_value(target, variables).zip(how)
    }
}

/// The paths that a call passes to parameters through which the script's `function` writes.
fn writes_through_parameters(
    function: &str,
    inside: &[Token],
    variables: &Variables,
    written_parameters: &HashMap<String, WriteKind>,
) -> Vec<(String, WriteKind)> {
    let mut writes = Vec::new();
    for (position, argument) in arguments(inside).into_iter().enumerate() {
        if let Some(paths) = path_value(argument, variables)
            && let Some(how) = written_parameters.get(&format!("{function}/{position}"))
        {
            writes.push((paths, *how));
        }
    }
    writes
}

/// How the mode among the arguments of an `open` writes; `None` if it only reads.
fn write_mode(arguments: &[Token]) -> Option<WriteKind> {
    for token in arguments {
        let Text(text) = token else { continue };
        let is_mode = text.len() <= 3 && text.chars().all(|c| "rwaxbt+".contains(c));
        if is_mode && text.contains(['w', 'a', 'x', '+']) {
            return Some(if text.contains('a') { WriteKind::Append } else { WriteKind::Replace });
        }
    }
    None
}

/// `-pi` of `-pi.bak`, if this is Perl's or Ruby's switch for editing in place.
fn in_place_switch(word: &str) -> Option<&str> {
    let after = word.strip_prefix('-')?.trim_start_matches(|c: char| c.is_ascii_digit() || "planw".contains(c));
    after.starts_with('i').then(|| &word[..=word.len() - after.len()])
}

/// The path that an expression of literals, known variables and path joins stands for.
fn path_value(expression: &[Token], variables: &Variables) -> Option<String> {
    // In `path.join(..)`, `path` is the module even if a variable has that name too.
    let is_module =
        |name: &str| PATH_MAKERS.contains(&name) && expression.windows(2).any(|pair| pair == [Name(name), Symbol('.')]);
    let mut path = String::new();
    let mut concatenates = false;
    for token in expression {
        let part = match token {
            Text(text) if !text.contains(['{', '\n']) => *text,
            Name(name) if variables.contains_key(name) && !is_module(name) => &variables[name],
            Name(name) if PATH_MAKERS.contains(name) => continue,
            Symbol(symbol) if "().,/+\n".contains(*symbol) => {
                concatenates = *symbol == '+';
                continue;
            }
            _ => return None,
        };
        if !path.is_empty() && !concatenates {
            path.push('/');
        }
        path.push_str(part);
    }
    Some(path).filter(|path| (1..MAX_PATH_BYTES).contains(&path.len()))
}
