//! Expands a word as the shell would, as far as that is possible without running anything.

use std::path::{Path, PathBuf};

use rable::{Node, NodeKind};

use super::walk::Walker;
use crate::base::{glob, paths};

/// Stands in a word for a part whose value is unknown.
pub const UNKNOWN: char = '\u{e000}';
const MAX_GLOB_MATCHES: usize = 200;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Quote {
    #[default]
    None,
    Single,
    Double,
}

#[derive(Default)]
struct Expansion {
    text: String,
    quote: Quote,
    has_wildcard: bool,
    has_braces: bool,
    needs_splitting: bool,
}

impl Expansion {
    fn push_literal(&mut self, raw: &str) {
        let mut chars = raw.chars();
        while let Some(c) = chars.next() {
            match (self.quote, c) {
                (Quote::None, '\'') => self.quote = Quote::Single,
                (Quote::None, '"') => self.quote = Quote::Double,
                (Quote::Single, '\'') | (Quote::Double, '"') => self.quote = Quote::None,
                (Quote::None | Quote::Double, '\\') => match chars.next() {
                    Some('\n') | None => {}
                    Some(escaped) if self.quote == Quote::None || "$`\"\\".contains(escaped) => self.text.push(escaped),
                    Some(other) => self.text.extend(['\\', other]),
                },
                // An expansion that the parser left as text.
                (Quote::None | Quote::Double, '$') if chars.as_str().starts_with(['(', '{']) => self.text.push(UNKNOWN),
                (Quote::None | Quote::Double, '`') => self.text.push(UNKNOWN),
                (quote, _) => {
                    self.has_wildcard |= quote == Quote::None && matches!(c, '*' | '?' | '[');
                    self.text.push(c);
                }
            }
        }
    }

    fn push_value(&mut self, value: Option<String>) {
        let value = value.unwrap_or_else(|| UNKNOWN.to_string());
        self.needs_splitting |= self.quote == Quote::None && value.contains(char::is_whitespace);
        self.text.push_str(&value);
    }
}

impl Walker {
    /// The fields that `word` becomes. Commands substituted in it are walked.
    pub(super) fn fields(&mut self, word: &Node) -> Vec<String> {
        let expansion = self.expand(word);
        let mut fields = if expansion.has_braces { glob::expand_braces(&expansion.text) } else { vec![expansion.text] };
        if expansion.needs_splitting {
            fields = fields.iter().flat_map(|field| field.split_whitespace()).map(str::to_owned).collect();
        }
        match &self.shell.cwd {
            Some(cwd) if expansion.has_wildcard => {
                fields.into_iter().flat_map(|field| expand_wildcards(cwd, field)).collect()
            }
            _ => fields,
        }
    }

    /// `word` as one text, as in an assignment.
    pub(super) fn text(&mut self, word: &Node) -> String {
        self.expand(word).text
    }

    fn expand(&mut self, word: &Node) -> Expansion {
        let mut expansion = Expansion::default();
        let NodeKind::Word { value, parts, .. } = &word.kind else { return expansion };
        if parts.is_empty() {
            expansion.push_literal(value);
        }
        for part in parts {
            match &part.kind {
                // From the third level down the parser leaves a substitution as text.
                NodeKind::WordLiteral { value: text } if expansion.quote != Quote::Single && text.starts_with("$(") => {
                    let code = text[2..].strip_suffix(')').unwrap_or_default();
                    self.in_subshell(|walker| walker.bash(code, None));
                    expansion.push_value(None);
                }
                NodeKind::WordLiteral { value } => expansion.push_literal(value),
                NodeKind::AnsiCQuote { decoded: text, .. } | NodeKind::LocaleString { inner: text, .. } => {
                    expansion.text.push_str(text);
                }
                NodeKind::BraceExpansion { content } => {
                    expansion.has_braces = true;
                    expansion.push_literal(content);
                }
                NodeKind::ParamExpansion { param, op: None, .. } => expansion.push_value(self.variable(param)),
                NodeKind::ParamExpansion { arg, .. } => {
                    self.substitutions_in(arg.as_deref().unwrap_or_default());
                    expansion.push_value(None);
                }
                NodeKind::CommandSubstitution { command, .. } => {
                    let printed = self.in_subshell(|walker| walker.node(command, None));
                    expansion.push_value(printed.map(|text| text.trim_end_matches('\n').to_owned()));
                }
                NodeKind::ProcessSubstitution { command, .. } => {
                    self.in_subshell(|walker| walker.node(command, None));
                    expansion.text.push_str("/dev/fd/63");
                }
                _ => expansion.push_value(None),
            }
        }
        if value.starts_with('~') {
            let is_users_home = value == "~" || value.starts_with("~/");
            let home = if is_users_home { self.variable("HOME") } else { None };
            expansion.text.replace_range(..1, &home.unwrap_or_else(|| UNKNOWN.to_string()));
        }
        expansion
    }

    /// Walks the commands substituted in text that is expanded but not split, such as an unquoted heredoc.
    pub(super) fn substitutions_in(&mut self, text: &str) {
        if text.contains("$(") || text.contains('`') {
            let quoted = if text.contains('"') { text.replace("\\\"", "").replace('"', "'") } else { text.to_owned() };
            self.in_subshell(|walker| walker.bash(&format!(": \"{quoted}\""), None));
        }
    }

    pub(super) fn variable(&self, name: &str) -> Option<String> {
        if let Some(value) = self.shell.variables.get(name) {
            return Some(value.clone());
        }
        match name {
            "PWD" => self.shell.cwd.as_ref().map(|cwd| cwd.to_string_lossy().into_owned()),
            "HOME" => std::env::home_dir().map(|home| home.to_string_lossy().into_owned()),
            _ => None,
        }
    }
}

/// The files that `pattern` matches, or else the pattern itself, as in bash.
pub(super) fn expand_wildcards(cwd: &Path, pattern: String) -> Vec<String> {
    let mut found = vec![PathBuf::new()];
    for component in Path::new(&pattern).components() {
        let name = component.as_os_str().to_string_lossy();
        if name.contains(['*', '?', '[']) {
            found =
                found.iter().flat_map(|folder| matching_children(cwd, folder, &name)).take(MAX_GLOB_MATCHES).collect();
        } else {
            for path in &mut found {
                path.push(component);
            }
        }
    }
    found.retain(|path| cwd.join(path).symlink_metadata().is_ok());
    if found.is_empty() {
        vec![pattern]
    } else {
        found.iter().map(|path| path.to_string_lossy().into_owned()).collect()
    }
}

/// A hidden file matches only a pattern that starts with a dot.
fn matching_children(cwd: &Path, folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for child in paths::children(&cwd.join(folder)) {
        let name = paths::file_name(&child);
        if glob::matches(pattern, name) && (pattern.starts_with('.') || !name.starts_with('.')) {
            found.push(folder.join(name));
        }
    }
    found
}
