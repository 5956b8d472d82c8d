//! The old and the new version of each changed file, parsed side by side.

use std::sync::atomic::{AtomicBool, Ordering};

use super::FileToCompare;
use super::language::Language;
use super::limits::{ExceededLimit, TimeLimit};
use super::outline::{Outline, Test};
use super::source::Source;
use crate::base::in_parallel;
use crate::project::file_kind;

/// A larger file is not parsed ahead, since both its versions should go side by side.
const PARSED_AHEAD_BYTES: usize = 64 << 10;

pub struct FileVersion<'a> {
    /// `None` if the file is not there.
    pub text: Option<&'a str>,
    /// `None` if it is not parsed for tests.
    pub outline: Option<Outline<'a>>,
}

pub struct FileVersions<'a> {
    pub path: &'a str,
    pub old: FileVersion<'a>,
    pub new: FileVersion<'a>,
}

impl<'a> FileVersion<'a> {
    pub fn of(path: &'a str, text: &'a str, limit: TimeLimit) -> Self {
        Self { text: Some(text), outline: Source::of(path, text).map(|source| Outline::of(source, limit)) }
    }

    pub fn tests(&self) -> &[Test<'a>] {
        self.outline.as_ref().map_or(&[], |outline| &outline.tests)
    }

    pub fn exceeded(&self) -> Option<ExceededLimit> {
        self.outline.as_ref()?.exceeded
    }

    pub fn is_unreadable(&self) -> bool {
        self.outline.as_ref().is_some_and(|outline| outline.is_unreadable)
    }
}

impl FileVersions<'_> {
    pub fn has_code(&self) -> bool {
        !file_kind::is_for_tests(self.path)
    }

    pub fn is_readable(&self) -> bool {
        !self.old.is_unreadable() && !self.new.is_unreadable()
    }
}

pub fn parse(files: &[FileToCompare], limit: TimeLimit) -> Vec<FileVersions<'_>> {
    let mut old: Vec<_> = files.iter().map(|file| source(file, file.old.as_deref()?)).collect();
    let mut new: Vec<_> = files.iter().map(|file| source(file, file.new.as_deref()?)).collect();
    compile_queries_while_parsing(&mut old, &mut new, limit);
    let (old, new) = in_parallel(|| outlines(old, limit), || outlines(new, limit));
    let mut parsed = Vec::new();
    for (file, (old_outline, new_outline)) in files.iter().zip(old.into_iter().zip(new)) {
        parsed.push(FileVersions {
            path: &file.path,
            old: FileVersion { text: file.old.as_deref(), outline: old_outline },
            new: FileVersion { text: file.new.as_deref(), outline: new_outline },
        });
    }
    parsed
}

/// `None` if the version `text` of `file` is not worth parsing.
fn source<'a>(file: &'a FileToCompare, text: &'a str) -> Option<Source<'a>> {
    let source = Source::of(&file.path, text)?;
    if source.language.has_inline_tests && !may_have_inline_tests(file) { None } else { Some(source) }
}

fn may_have_inline_tests(file: &FileToCompare) -> bool {
    file_kind::is_for_tests(&file.path)
        || [&file.old, &file.new].into_iter().flatten().any(|text| text.contains("test"))
}

/// Compiling a query takes as long as parsing fifty files, so they are parsed meanwhile.
fn compile_queries_while_parsing<'a>(old: &mut [Option<Source<'a>>], new: &mut [Option<Source<'a>>], limit: TimeLimit) {
    let languages: Vec<&Language> = old.iter().chain(new.iter()).flatten().map(|source| source.language).collect();
    let is_compiled = AtomicBool::new(false);
    let compile = || {
        for language in &languages {
            language.query();
        }
        is_compiled.store(true, Ordering::Relaxed);
    };
    let parse_ahead = || {
        for source in old.iter_mut().zip(new).flat_map(|(old, new)| [old, new]).flatten() {
            if is_compiled.load(Ordering::Relaxed) {
                break;
            }
            if source.text.len() <= PARSED_AHEAD_BYTES {
                // The source keeps the result, an error too.
                let _ = source.parse(limit);
            }
        }
    };
    in_parallel(compile, parse_ahead);
}

fn outlines(sources: Vec<Option<Source<'_>>>, limit: TimeLimit) -> Vec<Option<Outline<'_>>> {
    sources.into_iter().map(|source| Some(Outline::of(source?, limit))).collect()
}
