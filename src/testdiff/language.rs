//! The languages whose tests are parsed. Each has a query, whose captures `syntax.rs` explains.

use std::sync::OnceLock;

use tree_sitter::Query;

use crate::project::file_kind;

pub struct Language {
    pub grammar: fn() -> tree_sitter::Language,
    query: &'static str,
    compiled: OnceLock<Option<Query>>,
    /// A second test of one name takes the place of the first.
    pub redefines: bool,
    /// Tests stand in the files of the code that they test.
    pub has_inline_tests: bool,
    /// At each comment line, its scanner reads on through all that follow.
    pub rescans_comments: bool,
}

const JAVASCRIPT: &str = include_str!("queries/javascript.scm");
static PYTHON: Language = Language::new(|| tree_sitter_python::LANGUAGE.into(), include_str!("queries/python.scm"))
    .redefining()
    .rescanning_comments();
static TYPESCRIPT: Language = Language::new(|| tree_sitter_typescript::LANGUAGE_TYPESCRIPT.into(), JAVASCRIPT);
/// It reads plain JavaScript too, with or without JSX.
static TSX: Language = Language::new(|| tree_sitter_typescript::LANGUAGE_TSX.into(), JAVASCRIPT);
static GO: Language = Language::new(|| tree_sitter_go::LANGUAGE.into(), include_str!("queries/go.scm"));
static RUST: Language =
    Language::new(|| tree_sitter_rust::LANGUAGE.into(), include_str!("queries/rust.scm")).with_inline_tests();

impl Language {
    const fn new(grammar: fn() -> tree_sitter::Language, query: &'static str) -> Self {
        Self {
            grammar,
            query,
            compiled: OnceLock::new(),
            redefines: false,
            has_inline_tests: false,
            rescans_comments: false,
        }
    }

    const fn redefining(mut self) -> Self {
        self.redefines = true;
        self
    }

    const fn with_inline_tests(mut self) -> Self {
        self.has_inline_tests = true;
        self
    }

    const fn rescanning_comments(mut self) -> Self {
        self.rescans_comments = true;
        self
    }

    pub fn of_tests(path: &str) -> Option<&'static Self> {
        Some(match Dialect::of_tests(path)? {
            Dialect::Python => &PYTHON,
            Dialect::TypeScript => &TYPESCRIPT,
            Dialect::Tsx => &TSX,
            Dialect::Go => &GO,
            Dialect::Rust => &RUST,
        })
    }

    pub fn query(&self) -> Option<&Query> {
        self.compiled.get_or_init(|| Query::new(&(self.grammar)(), self.query).ok()).as_ref()
    }
}

/// Apart from [`Language`], so that the hook can ask for it without linking a grammar.
pub enum Dialect {
    Python,
    TypeScript,
    Tsx,
    Go,
    Rust,
}

impl Dialect {
    /// `None` unless runners look for tests in a file of that name, and there is a grammar for it.
    pub fn of_tests(path: &str) -> Option<Self> {
        if !file_kind::may_define_tests(path) {
            return None;
        }
        let (_, extension) = path.rsplit_once('.')?;
        match extension.to_ascii_lowercase().as_str() {
            "py" => Some(Self::Python),
            "ts" | "mts" | "cts" => Some(Self::TypeScript),
            "js" | "jsx" | "mjs" | "cjs" | "tsx" => Some(Self::Tsx),
            "go" => Some(Self::Go),
            "rs" => Some(Self::Rust),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_query_fits_its_grammar() {
        for language in [&PYTHON, &TYPESCRIPT, &TSX, &GO, &RUST] {
            Query::new(&(language.grammar)(), language.query).unwrap();
        }
    }
}
