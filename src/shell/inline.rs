//! Code handed to an interpreter on the command line or in a heredoc: which files it opens for writing.

use std::collections::HashMap;

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::{Effect, How};

/// Starts the value of a function's parameter, which is known only at a call.
const PARAMETER: char = '\u{e001}';
const PATH_MAKERS: &str = "pathlib Path PurePath os path join resolve str";
const WRITE_FIRST: &str = "writeFile writeFileSync createWriteStream writeTextFile writeTextFileSync file_put_contents";
const REMOVE_FIRST: &str = "unlink unlinkSync rm rmSync rmtree";
const WRITE_SECOND: &str = "copyFile copyFileSync cpSync copyfile copy2 copytree renameSync";

#[derive(Debug, Clone, PartialEq, Eq)]
enum Token<'a> {
    Name(&'a str),
    Text(&'a str),
    Mark(char),
}
use Token::{Mark, Name, Text};

impl Walker {
    /// Notes what the interpreter `name` writes; false if it is none.
    pub(super) fn interpreter(&mut self, name: &str, words: &[String], input: &Stream) -> bool {
        let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let (code_options, other_options) = match name {
            "python" | "pypy" | "py" => ("-c", "-m -W -X"),
            "node" | "nodejs" | "bun" | "tsx" => ("-e --eval --print", "-r --require --import"),
            "perl" | "ruby" => ("-e -E", "-I -M -m -r -F"),
            "php" => ("-r", "-d"),
            _ => return false,
        };
        let edits_in_place = listed("perl ruby", name) && words.iter().any(|word| in_place_switch(word).is_some());
        // What follows -i is a backup suffix, not more switches.
        let words: Vec<String> = words.iter().map(|word| in_place_switch(word).unwrap_or(word).to_owned()).collect();
        let (options, rest) = Args::leading(&words, &format!("{code_options} {other_options}"));
        let mut code = options.values(code_options).join("\n");
        if edits_in_place {
            rest.iter().skip(usize::from(code.is_empty())).for_each(|file| self.write(file, How::Replace));
        }
        if options.has("-p") && code_options.contains("--print") && code.is_empty() {
            code = rest.first().cloned().unwrap_or_default();
        } else if code.is_empty() && !options.has("-m") && rest.first().is_none_or(|script| script == "-") {
            code = input.clone().unwrap_or_default();
        }
        self.in_subshell(|walker| walker.inline_code(&tokens(&code, !listed("node nodejs bun tsx", name))));
        if options.value("-m").is_some_and(|module| super::programs::reformats(module, rest)) {
            self.note(Effect::Rewrite(super::Origin::Own));
        }
        self.note(Effect::Script);
        true
    }

    fn inline_code(&mut self, tokens: &[Token]) {
        let mut variables: HashMap<&str, String> = HashMap::new();
        // For each parameter through which the code writes, as `function/position`: how it writes.
        let mut sinks: HashMap<String, How> = HashMap::new();
        for at in 0..tokens.len() {
            let (before, rest) = tokens.split_at(at);
            match rest {
                [Name(_), Mark('='), Mark('='), ..] => {}
                [Name(name), Mark('='), value @ ..] => {
                    match path_value(until(value, &[';', '\n', ',']), &variables) {
                        Some(path) => variables.insert(name, path),
                        None => variables.remove(name),
                    };
                }
                [Name("for"), Name(name), Name("in"), Mark('[' | '('), items @ ..]
                | [Name("const" | "let"), Name(name), Name("of"), Mark('['), items @ ..] => {
                    let paths: Vec<String> = arguments(items).filter_map(|item| path_value(item, &variables)).collect();
                    variables.insert(name, paths.join("\n"));
                }
                [Name(function), Mark('('), inside @ ..] if matches!(before.last(), Some(Name("def" | "function"))) => {
                    for (at, parameter) in arguments(inside).enumerate() {
                        if let [Name(name), ..] = parameter {
                            variables.insert(name, format!("{PARAMETER}{function}/{at}"));
                        }
                    }
                }
                [Name("chdir"), Mark('('), inside @ ..] => {
                    self.change_folder(&path_value(until(inside, &[]), &variables).unwrap_or_default());
                }
                [Name(function), Mark('('), inside @ ..] => {
                    let passed = arguments(inside).enumerate().filter_map(|(at, path)| {
                        Some((path_value(path, &variables)?, *sinks.get(&format!("{function}/{at}"))?))
                    });
                    let writes: Vec<(String, How)> =
                        passed.chain(self.inline_call(function, receiver(before), inside, &variables)).collect();
                    for (paths, how) in writes {
                        match paths.split_once(PARAMETER) {
                            Some(("", parameter)) => drop(sinks.insert(parameter.to_owned(), how)),
                            Some(_) => {}
                            None => paths.lines().for_each(|path| self.write(path, how)),
                        }
                    }
                }
                _ => {}
            }
        }
    }

    /// The paths, one a line, that a library call writes.
    fn inline_call(
        &mut self,
        function: &str,
        receiver: &[Token],
        inside: &[Token],
        variables: &HashMap<&str, String>,
    ) -> Option<(String, How)> {
        let inside = until(inside, &[]);
        let first = until(inside, &[',']);
        let second = until(inside.get(first.len() + 1..).unwrap_or_default(), &[',']);
        let is_library = matches!(receiver, [Name("os" | "shutil" | "fs" | "File" | "FileUtils" | "Bun" | "promises")]);
        let on_path = !is_library && path_value(receiver, variables).is_some();
        let mode = |arguments: &[Token]| {
            arguments.iter().find_map(|token| match token {
                Text(mode)
                    if mode.len() <= 3
                        && mode.chars().all(|c| "rwaxbt+".contains(c))
                        && mode.contains(['w', 'a', 'x', '+']) =>
                {
                    Some(if mode.contains('a') { How::Append } else { How::Replace })
                }
                _ => None,
            })
        };
        let (target, how) = match function {
            "open" if on_path => (receiver, mode(inside)),
            "open" | "openSync" | "fopen" => (first, mode(&inside[first.len()..])),
            "write_text" | "write_bytes" => (receiver, Some(How::Replace)),
            "unlink" if on_path => (receiver, Some(How::Remove)),
            "appendFile" | "appendFileSync" => (first, Some(How::Append)),
            "write" if is_library => (first, Some(How::Replace)),
            "remove" | "delete" if is_library => (first, Some(How::Remove)),
            "copy" | "move" | "rename" | "replace" | "cp" | "mv" if is_library => (second, Some(How::Copy)),
            "system" | "execSync" | "popen" | "run" | "check_call" | "check_output" => {
                if let [Text(code)] = first {
                    self.in_subshell(|walker| walker.source(code, None));
                }
                return None;
            }
            _ if listed(WRITE_FIRST, function) => (first, Some(How::Replace)),
            _ if listed(REMOVE_FIRST, function) => (first, Some(How::Remove)),
            _ if listed(WRITE_SECOND, function) => (second, Some(How::Copy)),
            _ => return None,
        };
        path_value(target, variables).zip(how)
    }
}

/// `-pi` of `-pi.bak`, if this is Perl's or Ruby's switch for editing in place.
fn in_place_switch(word: &str) -> Option<&str> {
    let after = word.strip_prefix('-')?.trim_start_matches(|c: char| c.is_ascii_digit() || "planw".contains(c));
    after.starts_with('i').then(|| &word[..=word.len() - after.len()])
}

/// The path that an expression of literals, known variables and path joins stands for.
fn path_value(expression: &[Token], variables: &HashMap<&str, String>) -> Option<String> {
    let (mut path, mut concatenates) = (String::new(), false);
    for token in expression {
        let part = match token {
            Text(text) if !text.contains(['{', '\n']) => *text,
            Name(name)
                if variables.contains_key(name)
                    && !(listed(PATH_MAKERS, name)
                        && expression.windows(2).any(|pair| pair == [Name(name), Mark('.')])) =>
            {
                &variables[name]
            }
            Name(name) if listed(PATH_MAKERS, name) => continue,
            Mark(mark) if "().,/+\n".contains(*mark) => {
                concatenates = *mark == '+';
                continue;
            }
            _ => return None,
        };
        if !path.is_empty() && !concatenates {
            path.push('/');
        }
        path.push_str(part);
    }
    Some(path).filter(|path| (1..4096).contains(&path.len()))
}

/// The tokens up to one of `ends`, or to the bracket that closes the one we are in.
fn until<'a>(tokens: &'a [Token<'a>], ends: &[char]) -> &'a [Token<'a>] {
    const MAX_TOKENS: usize = 64;
    let mut depth = 0;
    let inside = |token: &&Token| {
        match token {
            Mark('(' | '[' | '{') => depth += 1,
            Mark(')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        depth > 0 || (depth == 0 && !matches!(token, Mark(mark) if ends.contains(mark)))
    };
    &tokens[..tokens.iter().take(MAX_TOKENS).take_while(inside).count()]
}

/// The comma-separated parts of a call or a list, from just inside its bracket.
fn arguments<'a>(inside: &'a [Token<'a>]) -> impl Iterator<Item = &'a [Token<'a>]> {
    let mut rest = Some(until(inside, &[]));
    std::iter::from_fn(move || {
        let argument = until(rest?, &[',']);
        rest = rest?.get(argument.len() + 1..);
        Some(argument)
    })
}

/// What a method is called on: the name or the bracketed expression before its dot.
fn receiver<'a>(before: &'a [Token<'a>]) -> &'a [Token<'a>] {
    match before {
        [.., Name(_), Mark('.')] => &before[before.len() - 2..before.len() - 1],
        [head @ .., Mark(')'), Mark('.')] => {
            let mut depth = 1;
            let inside = head.iter().rev().take(64).take_while(|token| {
                depth += i32::from(**token == Mark(')')) - i32::from(**token == Mark('('));
                depth > 0
            });
            let start = head.len() - inside.count();
            match &head[..start] {
                [.., Name("require"), _] => &[Name("fs")],
                _ => &head[start..],
            }
        }
        _ => &[],
    }
}

fn tokens(code: &str, hash_comments: bool) -> Vec<Token<'_>> {
    let (mut tokens, mut rest) = (Vec::new(), code);
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        if c.is_alphanumeric() || c == '_' {
            length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            // Python's string prefixes are no names.
            if !(length <= 2 && rest[length..].starts_with(['\'', '"'])) {
                tokens.push(Name(&rest[..length]));
            }
        } else if matches!(c, '\'' | '"' | '`') {
            let quote = &rest[..if rest.as_bytes().starts_with(&[c as u8; 3]) { 3 } else { 1 }];
            let body = &rest[quote.len()..];
            let escaped = |at: usize| body[..at].bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1;
            let end = body.match_indices(quote).map(|(at, _)| at).find(|at| !escaped(*at)).unwrap_or(body.len());
            tokens.push(Text(&body[..end]));
            length = (end + 2 * quote.len()).min(rest.len());
        } else if rest.starts_with(if hash_comments { "#" } else { "//" }) {
            length = rest.find('\n').unwrap_or(rest.len());
        } else if c == '\n' || !c.is_whitespace() {
            tokens.push(Mark(c));
        }
        rest = &rest[length..];
    }
    tokens
}
