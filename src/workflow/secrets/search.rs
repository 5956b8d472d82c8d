//! The search of one file, and its limits.

use std::collections::HashSet;
use std::io::{self, Read};

use xxhash_rust::xxh3::xxh3_128;

use super::lines::TextStream;
use crate::gate::secrets::{self, CONTEXT_LINES, Secret};

const MAX_FILE_BYTES: u64 = 100 << 20;
const MAX_TOTAL_BYTES: u64 = 500 << 20;
const MAX_MATCHES: usize = 10_000;
/// Lines are searched when there are this many, or this much text.
const BATCH_LINES: usize = 1_000;
const BATCH_BYTES: usize = 1 << 20;

/// How much more text one commit or shipment may have searched.
pub struct Budget {
    bytes_left: u64,
}

impl Budget {
    pub fn new() -> Self {
        Self { bytes_left: MAX_TOTAL_BYTES }
    }

    fn spend(&mut self, size: u64) -> io::Result<()> {
        if size > MAX_FILE_BYTES {
            return Err(io::Error::other(format!("larger than the limit of {} MB", MAX_FILE_BYTES >> 20)));
        }
        if size > self.bytes_left {
            return Err(io::Error::other(format!("past the limit of {} MB for all files", MAX_TOTAL_BYTES >> 20)));
        }
        self.bytes_left -= size;
        Ok(())
    }
}

struct Match {
    line: usize,
    kind: &'static str,
    line_hash: u128,
}

/// The lines of a file that hold a secret.
#[derive(Default)]
pub struct Matches {
    found: Vec<Match>,
    has_more: bool,
}

/// A binary has none, whatever its size.
pub fn matches_in(file: &str, source: &mut dyn Read, size: u64, budget: &mut Budget) -> io::Result<Matches> {
    let Some(text) = TextStream::open(source.take(size))? else { return Ok(Matches::default()) };
    budget.spend(size)?;
    let mut window = Window { file, ..Window::default() };
    text.each_line(|number, line| window.push(number, line))?;
    window.search_up_to(window.lines.len());
    Ok(window.matches)
}

impl Matches {
    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// Keeps only the lines that the `old` version of the file lacks.
    pub fn drop_lines_of(&mut self, old: &mut dyn Read) -> io::Result<()> {
        let Some(text) = TextStream::open(old.take(MAX_FILE_BYTES))? else { return Ok(()) };
        let mut added: HashSet<u128> = self.found.iter().map(|found| found.line_hash).collect();
        text.each_line(|_, line| {
            added.remove(&xxh3_128(line.as_bytes()));
        })?;
        self.found.retain(|found| added.contains(&found.line_hash));
        Ok(())
    }

    pub fn into_secrets(self, file: &str) -> io::Result<Vec<Secret>> {
        if self.has_more && self.found.is_empty() {
            return Err(io::Error::other(format!("past the limit of {MAX_MATCHES} lines with old secrets")));
        }
        let secret = |found: Match| Secret { file: file.to_owned(), line: found.line, kind: found.kind };
        Ok(self.found.into_iter().map(secret).collect())
    }
}

/// The lines that wait to be searched, after those few that are kept as their context.
#[derive(Default)]
struct Window<'a> {
    file: &'a str,
    lines: Vec<(usize, String)>,
    /// How many of the first `lines` are searched already.
    searched: usize,
    waiting_bytes: usize,
    matches: Matches,
}

impl Window<'_> {
    fn push(&mut self, number: usize, line: &str) {
        self.lines.push((number, line.to_owned()));
        self.waiting_bytes += line.len();
        let is_full = self.lines.len() >= BATCH_LINES || self.waiting_bytes >= BATCH_BYTES;
        if is_full && self.lines.len() > 2 * CONTEXT_LINES {
            let end = self.lines.len() - CONTEXT_LINES;
            self.search_up_to(end);
            self.lines.drain(..end - CONTEXT_LINES);
            self.searched = CONTEXT_LINES;
            self.waiting_bytes = 0;
        }
    }

    fn search_up_to(&mut self, end: usize) {
        let lines: Vec<(usize, &str)> = self.lines.iter().map(|(number, line)| (*number, line.as_str())).collect();
        for (index, (number, line)) in lines.iter().enumerate().take(end).skip(self.searched) {
            if self.matches.has_more {
                return;
            }
            let Some(kind) = secrets::kind_at(self.file, &lines, index) else { continue };
            if self.matches.found.len() == MAX_MATCHES {
                self.matches.has_more = true;
            } else {
                self.matches.found.push(Match { line: *number, kind, line_hash: xxh3_128(line.as_bytes()) });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_found(text: &str) -> Vec<usize> {
        let matches = matches_in("a.txt", &mut text.as_bytes(), text.len() as u64, &mut Budget::new()).unwrap();
        let mut lines: Vec<usize> = matches.found.iter().map(|found| found.line).collect();
        lines.dedup();
        lines
    }

    #[test]
    fn a_line_keeps_its_neighbours_at_the_edge_of_a_batch() {
        let token = format!("gh{}_{}", "p", "A1b2".repeat(9));
        let key = format!("-----BEGIN {} KEY-----\n{}\n", "PRIVATE", "MIIE".repeat(16));
        for before in BATCH_LINES - 12..BATCH_LINES + 3 {
            let text = format!("{}# phasegate:allow-secret\n{token}\n{key}{token}", "a\r\n".repeat(before));
            assert_eq!(lines_found(&text), [before + 3, before + 5]);
        }
    }

    #[test]
    fn cutting_a_long_line_neither_hides_a_token_nor_makes_one() {
        let token = format!("AK{}{}", "IA", "Q7".repeat(8));
        for before in [(1 << 20) - token.len(), (1 << 20) - 2, (1 << 20) - (8 << 10)] {
            let padding = " ".repeat(before - 1);
            let tail = " ".repeat(9_000);
            assert_eq!(lines_found(&format!("{padding} {token}{tail}")), [1]);
            assert!(lines_found(&format!("{padding} {token}MORE{tail}")).is_empty());
            assert!(lines_found(&format!("{padding}a{token}{tail}")).is_empty());
        }
    }

    #[test]
    fn all_files_share_one_limit() {
        let mut budget = Budget::new();
        for _ in 0..5 {
            budget.spend(MAX_FILE_BYTES).unwrap();
        }
        assert_eq!(budget.spend(1).unwrap_err().to_string(), "past the limit of 500 MB for all files");
    }
}
