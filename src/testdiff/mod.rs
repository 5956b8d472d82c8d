//! Compares tests with their earlier versions. Only `verify` calls this, which keeps the parsers out of the hook.

mod claim;
mod flow;
mod language;
mod limits;
mod marks;
mod outline;
mod pairing;
mod removal;
mod source;
mod support;
mod syntax;
mod verdict;

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use language::{Dialect, Language};
use limits::Exceeded;
pub use limits::{MAX_FILE_BYTES, TimeLimit};
use outline::{Outline, Test};
use removal::Removals;
use source::Source;
use verdict::Seen;

use crate::base::{both, escape, hash};
use crate::project::file_kind;
use crate::record::test_changes::{RedFile, TestChange, TestChangeKind, TestChanges};

/// A larger file is not parsed ahead, since both its versions should go side by side.
const PARSED_AHEAD_BYTES: usize = 64 << 10;
const DIFF_LINES: usize = 40;
const LINE_CHARS: usize = 200;

/// A file as it was where the work began, and as it is. `None` where it is not there.
#[derive(Debug, Clone, Default, serde::Deserialize)]
pub struct File {
    pub path: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

struct Version<'a> {
    text: Option<&'a str>,
    outline: Option<Outline<'a>>,
}

struct Versions<'a> {
    path: &'a str,
    old: Version<'a>,
    new: Version<'a>,
}

impl<'a> Version<'a> {
    fn of(path: &'a str, text: &'a str, limit: TimeLimit) -> Self {
        Self { text: Some(text), outline: Source::of(path, text).map(|source| Outline::of(source, limit)) }
    }

    fn tests(&self) -> &[Test<'a>] {
        self.outline.as_ref().map_or(&[], |outline| &outline.tests)
    }

    fn exceeded(&self) -> Option<Exceeded> {
        self.outline.as_ref()?.exceeded
    }

    fn is_garbled(&self) -> bool {
        self.outline.as_ref().is_some_and(|outline| outline.is_garbled)
    }
}

impl Versions<'_> {
    fn has_code(&self) -> bool {
        !file_kind::is_for_tests(self.path)
    }
}

/// Whether the tests in a file of this name are parsed.
pub fn is_parsed(path: &str) -> bool {
    Dialect::of_tests(path).is_some()
}

/// Whether a test in `text` may be the one that a runner calls `id`.
pub fn defines(path: &str, text: &str, ids: &[&str], limit: TimeLimit) -> Vec<String> {
    let version = Version::of(path, text, limit);
    ids.iter().filter(|id| version.tests().iter().any(|test| test.is_called(id))).map(|id| id.to_string()).collect()
}

/// What became of the tests in `files`, and of those that failed in the versions `red`.
pub fn compare(files: &[File], red: &[RedFile], limit: TimeLimit) -> TestChanges {
    let judging = limit.with_reserve();
    let reading = judging.with_reserve();
    let parsed = parse(files, reading);
    let sound: Vec<&Versions> = parsed.iter().filter(|own| !own.old.is_garbled() && !own.new.is_garbled()).collect();
    let old: Vec<&Test> = sound.iter().flat_map(|file| file.old.tests()).collect();
    let new: Vec<&Test> = sound.iter().flat_map(|file| file.new.tests()).collect();
    let pairs = pairing::pair(&old, &new, reading);
    let kept: HashSet<usize> = old
        .iter()
        .zip(&pairs)
        .filter_map(|(old, at)| at.filter(|at| new[*at].tokens == old.tokens && new[*at].assertions == old.assertions))
        .collect();
    let fresh = (0..new.len()).filter(|at| !kept.contains(at)).map(|at| new[at]);
    let removals = std::cell::LazyCell::new(|| Removals::of(&parsed, &new, fresh.collect()));
    let judge = |old: &Test, at: Option<usize>, seen: Seen| {
        let was_red = seen != Seen::Never;
        let kind = at.map_or_else(|| removals.judge(old, was_red), |at| verdict::of_pair(old, new[at], seen))?;
        let was_split = matches!(kind, TestChangeKind::LostAssertion | TestChangeKind::FewerAssertions)
            && seen != Seen::InOneRow
            && removals.has_moved_out(old);
        (!was_split).then(|| change(kind, old, at.map(|at| new[at]), was_red))
    };
    let mut changes: Vec<TestChange> = Vec::new();
    let mut unfinished: BTreeMap<&str, Exceeded> = BTreeMap::new();
    let paired: Vec<(&Test, Option<usize>)> = old.iter().copied().zip(pairs).collect();
    for tests in paired.chunk_by(|a, b| a.0.file == b.0.file) {
        let budget = judging.budget(Duration::ZERO);
        for (test, at) in tests {
            if let Err(exceeded) = budget.check_time() {
                unfinished.insert(test.file, exceeded);
                break;
            }
            changes.extend(judge(test, *at, Seen::Never));
        }
    }
    for failed in red.iter().filter(|failed| sound.iter().any(|file| file.path == failed.path)) {
        let version = Version::of(&failed.path, &failed.text, judging);
        if let Some(exceeded) = version.exceeded() {
            unfinished.insert(&failed.path, exceeded);
            continue;
        }
        // The tests of other files are paired too, so that none is taken for one that moved.
        let then: Vec<&Test> =
            version.tests().iter().chain(old.iter().copied().filter(|test| test.file != failed.path)).collect();
        for (test, at) in version.tests().iter().zip(pairing::pair(&then, &new, judging)) {
            // What the base has is not this work's doing.
            if at.is_some_and(|at| kept.contains(&at) && new[at].off.is_none()) {
                continue;
            }
            if let Some(id) = failed.failing.iter().find(|id| test.is_called(id)) {
                changes.extend(judge(test, at, if id.ends_with(test.name) { Seen::Failing } else { Seen::InOneRow }));
            }
        }
    }
    changes.extend(sound.iter().filter_map(|file| new_focus(file)));
    for file in &parsed {
        if !judging.left().is_zero() {
            changes.extend(support::change(file));
        } else if file_kind::is_for_tests(file.path) || file_kind::is_code(file.path) {
            unfinished.insert(file.path, Exceeded::TotalTime);
        }
    }
    changes.sort_by_key(|own| (!own.kind.asks_user(), !own.was_red, own.kind == TestChangeKind::Support));
    let mut seen = HashSet::new();
    changes.retain(|own| seen.insert((own.file.clone(), own.test.clone(), own.line)));
    let gaps = parsed.iter().filter_map(|file| not_checked(file, unfinished.get(file.path).copied()));
    TestChanges { changes, not_checked: gaps.collect(), ..TestChanges::default() }
}

fn parse<'a>(files: &'a [File], limit: TimeLimit) -> Vec<Versions<'a>> {
    let says_test = |file: &File| {
        file_kind::is_for_tests(&file.path)
            || [&file.old, &file.new].into_iter().flatten().any(|text| text.contains("test"))
    };
    let source = |file: &'a File, text: &'a Option<String>| {
        Source::of(&file.path, text.as_ref()?).filter(|source| !source.language.has_inline_tests || says_test(file))
    };
    let (mut old, mut new): (Vec<_>, Vec<_>) =
        files.iter().map(|file| (source(file, &file.old), source(file, &file.new))).unzip();
    // Compiling a query takes as long as parsing fifty files, so they are parsed meanwhile.
    let languages: Vec<&Language> = old.iter().chain(&new).flatten().map(|own| own.language).collect();
    let is_compiled = AtomicBool::new(false);
    let compile = || {
        languages.iter().for_each(|own| _ = own.query());
        is_compiled.store(true, Ordering::Relaxed);
    };
    let waiting = old.iter_mut().zip(&mut new).flat_map(<[_; 2]>::from).flatten();
    let waiting = waiting.filter(|source| source.text.len() <= PARSED_AHEAD_BYTES);
    both(compile, || waiting.take_while(|_| !is_compiled.load(Ordering::Relaxed)).for_each(|own| _ = own.parse(limit)));
    let outlines = |sources: Vec<Option<Source<'a>>>| {
        sources.into_iter().map(|source| Some(Outline::of(source?, limit))).collect::<Vec<_>>()
    };
    let (old, new) = both(|| outlines(old), || outlines(new));
    let version = |text: &'a Option<String>, outline| Version { text: text.as_deref(), outline };
    let versions = |(file, (old, new)): (&'a File, _)| Versions {
        path: &file.path,
        old: version(&file.old, old),
        new: version(&file.new, new),
    };
    files.iter().zip(old.into_iter().zip(new)).map(versions).collect()
}

fn change(kind: TestChangeKind, old: &Test, new: Option<&Test>, was_red: bool) -> TestChange {
    let shown = new.unwrap_or(old);
    TestChange {
        file: shown.file.to_owned(),
        line: new.map(|new| new.line),
        test: Some(escape::short(&shown.title(), LINE_CHARS)),
        was_red,
        diff: diff(old.text, new.map_or("", |new| new.text)),
        id: hash::of_parts([shown.file, shown.name].into_iter().chain(shown.tokens.iter().copied())),
        ..TestChange::of(kind)
    }
}

fn new_focus(file: &Versions) -> Option<TestChange> {
    let (now, before) =
        (&file.new.outline.as_ref()?.focused, file.old.outline.as_ref().map_or(0, |own| own.focused.len()));
    (now.len() > before).then(|| TestChange {
        file: file.path.to_owned(),
        line: now.last().copied(),
        id: hash::of_parts([file.path, &now.len().to_string()]),
        ..TestChange::of(TestChangeKind::Focused)
    })
}

fn not_checked(file: &Versions, unfinished: Option<Exceeded>) -> Option<String> {
    let path = escape::one_line(file.path);
    if let Some(exceeded) = file.new.exceeded().or(file.old.exceeded()).or(unfinished) {
        return Some(format!("{path} {exceeded}, so its tests were not checked"));
    }
    match (file.new.outline.as_ref().and_then(|outline| outline.error), file.new.is_garbled()) {
        (Some(line), true) => Some(format!("{path} does not parse from line {line} on, so its tests were not checked")),
        _ if file.old.is_garbled() => Some(format!("{path} did not parse before, so its tests were not checked")),
        (Some(line), false) => Some(format!("{path} does not parse at line {line}, so that part was not checked")),
        _ => None,
    }
}

/// The lines that differ, and those near them.
fn diff(old: &str, new: &str) -> String {
    let [old, new]: [Vec<&str>; 2] = [old, new].map(|text| text.lines().collect());
    let mut config = similar::TextDiff::configure();
    let diff = config.timeout(std::time::Duration::from_millis(50)).diff_slices(&old, &new);
    let changes = diff.grouped_ops(3).into_iter().flatten().flat_map(|op| diff.iter_changes(&op).collect::<Vec<_>>());
    let lines: Vec<String> =
        changes.map(|own| escape::clipped(&format!("{}{}", own.tag(), own.value()), LINE_CHARS)).collect();
    escape::printable(&crate::base::abridged(&lines, DIFF_LINES).collect::<Vec<_>>().join("\n"))
}
