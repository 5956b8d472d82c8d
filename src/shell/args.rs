//! Splits a program's arguments into options and operands, as getopt would.

#[derive(Default)]
pub struct Args<'a> {
    options: Vec<(String, Option<&'a str>)>,
    pub operands: Vec<&'a str>,
    /// How many operands came before `--`, if it was there.
    pub before_dashes: Option<usize>,
}

impl<'a> Args<'a> {
    /// `value_options` are the options that take a value.
    pub fn parse(words: &'a [String], value_options: &[&str]) -> Self {
        let mut args = Self::default();
        let mut rest = args.read_options(words, value_options);
        while let Some((operand, after)) = rest.split_first() {
            args.operands.push(operand);
            rest = args.read_options(after, value_options);
        }
        args
    }

    /// Reads options up to the first operand, and returns the words from there on.
    pub fn leading(words: &'a [String], value_options: &[&str]) -> (Self, &'a [String]) {
        let mut args = Self::default();
        let rest = args.read_options(words, value_options);
        (args, rest)
    }

    fn read_options(&mut self, mut rest: &'a [String], value_options: &[&str]) -> &'a [String] {
        while let Some((word, after)) = rest.split_first() {
            if !word.starts_with('-') || word == "-" || self.before_dashes.is_some() {
                break;
            }
            rest = after;
            if word == "--" {
                self.before_dashes = Some(self.operands.len());
            } else if word.starts_with("--") {
                self.read_long_option(word, &mut rest, value_options);
            } else {
                self.read_short_options(word, &mut rest, value_options);
            }
        }
        rest
    }

    fn read_long_option(&mut self, word: &'a str, rest: &mut &'a [String], value_options: &[&str]) {
        if let Some((name, value)) = word.split_once('=') {
            self.options.push((name.to_owned(), Some(value)));
        } else if value_options.contains(&word) {
            self.options.push((word.to_owned(), take_word(rest)));
        } else {
            self.options.push((word.to_owned(), None));
        }
    }

    fn read_short_options(&mut self, word: &'a str, rest: &mut &'a [String], value_options: &[&str]) {
        for (at, letter) in word.char_indices().skip(1) {
            let name = format!("-{letter}");
            if value_options.contains(&name.as_str()) {
                let attached = &word[at + letter.len_utf8()..];
                let value = if attached.is_empty() { take_word(rest) } else { Some(attached) };
                self.options.push((name, value));
                return;
            }
            self.options.push((name, None));
        }
    }

    /// Whether one of the options `names` was given.
    pub fn has(&self, names: &[&str]) -> bool {
        self.options.iter().any(|(name, _)| is_one_of(name, names))
    }

    pub fn values(&self, names: &[&str]) -> Vec<&'a str> {
        self.options.iter().filter(|(name, _)| is_one_of(name, names)).filter_map(|(_, value)| *value).collect()
    }

    /// The last value given, which is the one that counts.
    pub fn value(&self, names: &[&str]) -> Option<&'a str> {
        self.values(names).pop()
    }
}

fn take_word<'a>(words: &mut &'a [String]) -> Option<&'a str> {
    words.split_off_first().map(String::as_str)
}

/// Like `list.contains`, but it takes a `&String` too.
pub fn is_one_of(word: &str, list: &[&str]) -> bool {
    list.contains(&word)
}
