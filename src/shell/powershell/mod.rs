//! Reads PowerShell into the same effects as Bash. Its native commands go to the same readers.

mod cmdlets;
mod syntax;

use syntax::{Item, Part, Pipeline, Word};

use super::args::listed;
use super::walk::{Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, How};

const KEYWORDS: &str =
    "if elseif else switch while do until for foreach try catch finally trap function filter param begin process end";
const MAX_LOOP_ROUNDS: usize = 20;

/// One argument. A list has several values.
pub struct Argument {
    values: Vec<String>,
    is_bare: bool,
}

impl Walker {
    pub(super) fn powershell(&mut self, code: &str) -> Stream {
        let Some(statements) = syntax::parse(code).filter(|_| self.may_parse(code)) else {
            self.stop("it is nested too deeply");
            return None;
        };
        self.statements(&statements)
    }

    /// `pwsh` or `powershell` as a program.
    pub(super) fn powershell_host(&mut self, name: &str, args: &[String], input: Stream) -> Stream {
        let is = |word: &str, option: &str| {
            word.strip_prefix(['-', '/']).is_some_and(|own| !own.is_empty() && option.starts_with(&own.to_lowercase()))
        };
        let takes_value = |word: &str| {
            word.len() > 2
                && ["executionpolicy", "ep", "workingdirectory", "wd", "windowstyle", "outputformat", "inputformat"]
                    .iter()
                    .any(|own| is(word, own))
        };
        let mut rest = args;
        while let Some((word, after)) = rest.split_first() {
            let code = match () {
                () if is(word, "command") && after == ["-"] => break,
                () if is(word, "command") => after,
                // Windows PowerShell takes a bare operand for a command, and pwsh for a file.
                () if !word.starts_with('-') && name == "powershell" => rest,
                () if !word.starts_with('-') || is(word, "file") || is(word, "encodedcommand") => {
                    self.note(Effect::Script);
                    return None;
                }
                () => {
                    after
                        .first()
                        .filter(|_| takes_value(word) && (is(word, "workingdirectory") || is(word, "wd")))
                        .inspect(|own| self.change_folder(own));
                    rest = after.get(usize::from(takes_value(word))..).unwrap_or_default();
                    continue;
                }
            };
            return self.powershell(&code.join(" "));
        }
        self.powershell(&input.unwrap_or_default())
    }

    /// `cmd /c`, whose commonest commands PowerShell has as aliases.
    pub(super) fn cmd_host(&mut self, args: &[String]) -> Stream {
        self.note(Effect::Script);
        let at = args.iter().position(|word| listed("/c /k", &word.replace("//", "/").to_lowercase()))?;
        let line = args[at + 1..].join(" ").replace("&&", ";").replace(" & ", ";");
        let words = line.split(' ').filter(|word| !(word.starts_with('/') && word.len() == 2));
        self.powershell(&words.collect::<Vec<_>>().join(" "))
    }

    fn statements(&mut self, statements: &[Pipeline]) -> Stream {
        let own = statements.iter().filter(|pipeline| pipeline.iter().any(|stage| !stage.is_empty()));
        let printed: Vec<Stream> = own.map(|pipeline| self.nested(|walker| walker.pipeline(pipeline))).collect();
        printed.into_iter().collect::<Option<Vec<String>>>().map(|lines| lines.join("\n"))
    }

    fn pipeline(&mut self, stages: &Pipeline) -> Stream {
        let (first, later) = stages.split_first()?;
        let (target, first) = match first.as_slice() {
            [Item::Word(target), Item::Assign, rest @ ..] => (Some(target), rest),
            all => (None, all),
        };
        let mut printed = self.stage(first, None);
        for stage in later {
            printed = self.piped_stage(stage, printed);
        }
        if let Some(Part::Variable(name)) = target.and_then(|target| target.parts.last()) {
            self.assign(name, &printed.clone().unwrap_or_else(|| UNKNOWN.to_string()));
        }
        printed
    }

    /// A block runs with each value from the pipe as `$_`. Anywhere else `$_` is still that of the block around it.
    fn piped_stage(&mut self, items: &[Item], input: Stream) -> Stream {
        let has_block =
            |item: &Item| matches!(item, Item::Word(word) if matches!(word.parts.last(), Some(Part::Block(_))));
        if !items.iter().any(has_block) {
            return self.stage(items, input);
        }
        let (outer, unknown) = (self.variable("_"), UNKNOWN.to_string());
        let values = input.filter(|own| !own.is_empty()).unwrap_or_else(|| unknown.clone());
        for value in values.lines().take(MAX_LOOP_ROUNDS) {
            self.assign("_", value);
            self.stage(items, Some(value.to_owned()));
        }
        self.assign("_", &outer.unwrap_or(unknown));
        None
    }

    fn stage(&mut self, items: &[Item], input: Stream) -> Stream {
        let Some(Item::Word(first)) = items.first() else { return None };
        let keyword = if first.is_bare { first.start().to_lowercase() } else { String::new() };
        // After a pipe, `foreach` is a cmdlet.
        if listed(KEYWORDS, &keyword) && !(keyword == "foreach" && input.is_some()) {
            return self.construct(items);
        } else if listed("return throw exit break continue", &keyword) {
            return self.stage(&items[1..], input);
        }
        let arguments = self.arguments(items);
        let is_command = first.is_bare && !keyword.starts_with(|c: char| c.is_ascii_digit() || "-!".contains(c));
        if !is_command {
            let values: Vec<&str> = arguments.iter().flat_map(|own| &own.values).map(String::as_str).collect();
            return Some(if arguments.len() == 1 { values.join("\n") } else { UNKNOWN.to_string() });
        }
        let (name, arguments) = arguments.get(usize::from(listed("& .", &keyword))..)?.split_first()?;
        let name = name.values.first().filter(|own| !own.starts_with(UNKNOWN)).map(|own| own.to_lowercase());
        let Some(name) = name else {
            self.note(Effect::Script);
            return None;
        };
        self.cmdlet(&name, arguments, &input).unwrap_or_else(|| {
            let word = |own: &Argument| match own.is_bare {
                true => vec![own.values.join(",").replace('\\', "/")],
                // `$null` still takes its place, as in `curl -o $null`.
                false if own.values.is_empty() => vec![String::new()],
                false => own.values.clone(),
            };
            let words = [name].into_iter().chain(arguments.iter().flat_map(word).filter(|word| word != "--%"));
            self.program(&words.collect::<Vec<_>>(), input)
        })
    }

    /// Every condition and every body may run. The body of `foreach ($x in ...)` runs for each value.
    fn construct(&mut self, items: &[Item]) -> Stream {
        let words = items.iter().filter_map(|item| if let Item::Word(word) = item { Some(word) } else { None });
        let mut rounds = (String::new(), vec![String::new()]);
        for part in words.flat_map(|word| &word.parts) {
            match part {
                Part::Group(inner) => match inner.first().and_then(|pipeline| pipeline.first()).map(Vec::as_slice) {
                    Some([Item::Word(name), Item::Word(word), list @ ..])
                        if word.start().eq_ignore_ascii_case("in") =>
                    {
                        let Some(Part::Variable(name)) = name.parts.first() else { continue };
                        let values = self.stage(list, None).unwrap_or_else(|| UNKNOWN.to_string());
                        rounds = (name.clone(), values.lines().take(MAX_LOOP_ROUNDS).map(str::to_owned).collect());
                    }
                    _ => drop(self.statements(inner)),
                },
                Part::Block(body) => rounds.1.iter().for_each(|value| {
                    self.assign(&rounds.0, value);
                    self.statements(body);
                }),
                Part::Text(_) | Part::Variable(_) => {}
            }
        }
        None
    }

    /// Notes what is redirected, and returns the rest.
    fn arguments(&mut self, items: &[Item]) -> Vec<Argument> {
        let (mut arguments, mut before): (Vec<Argument>, _) = (Vec::new(), None);
        for item in items {
            if let Item::Word(word) = item {
                let value = self.value(word);
                let is_list = matches!(word.parts.as_slice(), [Part::Group(_) | Part::Variable(_)]);
                let values = if is_list { value.lines().map(str::to_owned).collect() } else { vec![value.clone()] };
                match (before, arguments.last_mut()) {
                    (Some(&Item::Redirect { appends }), _) => {
                        self.write_named(&value, if appends { How::Append } else { How::Replace })
                    }
                    (Some(&Item::Comma), Some(list)) => list.values.extend(values),
                    _ => arguments.push(Argument { values, is_bare: word.is_bare }),
                }
            }
            before = Some(item);
        }
        arguments
    }

    fn value(&mut self, word: &Word) -> String {
        let mut value = String::new();
        for part in &word.parts {
            let known = match part {
                Part::Text(text) => Some(text.clone()),
                Part::Variable(name) => self.powershell_variable(name),
                Part::Group(inner) => {
                    let printed = self.statements(inner);
                    printed.as_ref().inspect(|arguments| self.file_method(&value, arguments));
                    printed.filter(|_| !value.contains("::"))
                }
                Part::Block(body) => {
                    self.statements(body);
                    None
                }
            };
            value += &known.unwrap_or_else(|| UNKNOWN.to_string());
        }
        value
    }

    fn powershell_variable(&self, name: &str) -> Option<String> {
        match [".fullname", ".path"].iter().find_map(|property| name.strip_suffix(property)).unwrap_or(name) {
            "null" => Some(String::new()),
            "pwd" => self.variable("PWD"),
            "home" | "env:userprofile" | "env:home" => self.variable("HOME"),
            "psitem" => self.variable("_"),
            // A list that is splatted is the same as one that is passed.
            name => self.variable(name.trim_start_matches('@')),
        }
    }
}
