//! Splits a program's arguments into options and operands, as getopt would.

/// `valued` lists, with spaces between, the options that take a value: `"-o --output"`.
pub struct Args<'a> {
    options: Vec<(String, Option<&'a str>)>,
    pub operands: Vec<&'a str>,
    /// How many operands came before `--`, if it was there.
    pub before_dashes: Option<usize>,
}

impl<'a> Args<'a> {
    pub fn parse(words: &'a [String], valued: &str) -> Self {
        Self::scan(words, valued, false).0
    }

    /// Reads options up to the first operand, and returns the words from there on.
    pub fn leading(words: &'a [String], valued: &str) -> (Self, &'a [String]) {
        Self::scan(words, valued, true)
    }

    fn scan(words: &'a [String], valued: &str, stop_at_operand: bool) -> (Self, &'a [String]) {
        let mut args = Self { options: Vec::new(), operands: Vec::new(), before_dashes: None };
        let mut rest = words;
        let next = |rest: &mut &'a [String]| rest.split_off_first().map(String::as_str);
        while let Some(word) = rest.first() {
            let is_option = word.starts_with('-') && word != "-" && args.before_dashes.is_none();
            if !is_option && stop_at_operand {
                break;
            }
            rest = &rest[1..];
            if !is_option {
                args.operands.push(word);
            } else if word == "--" {
                args.before_dashes = Some(args.operands.len());
            } else if word.starts_with("--") {
                args.options.push(match word.split_once('=') {
                    Some((name, value)) => (name.to_owned(), Some(value)),
                    None => (word.clone(), if listed(valued, word) { next(&mut rest) } else { None }),
                });
            } else {
                for (at, letter) in word.char_indices().skip(1) {
                    let (name, attached) = (format!("-{letter}"), &word[at + letter.len_utf8()..]);
                    if listed(valued, &name) {
                        args.options.push((name, if attached.is_empty() { next(&mut rest) } else { Some(attached) }));
                        break;
                    }
                    args.options.push((name, None));
                }
            }
        }
        (args, rest)
    }

    pub fn has(&self, names: &str) -> bool {
        self.options.iter().any(|(name, _)| listed(names, name))
    }

    pub fn values(&self, names: &str) -> Vec<&'a str> {
        self.options.iter().filter(|(name, _)| listed(names, name)).filter_map(|(_, value)| *value).collect()
    }

    pub fn value(&self, names: &str) -> Option<&'a str> {
        self.values(names).pop()
    }
}

/// Whether `word` is in the space-separated `list`.
pub fn listed(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|item| item == word)
}
