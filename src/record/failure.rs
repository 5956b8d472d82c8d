//! A test that failed, and what tells one way of failing from another.

use serde::{Deserialize, Serialize};

use super::test_results::test_id;
use crate::base::escape;
use crate::project::file_kind;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureAge {
    #[default]
    New,
    /// It passed when it was run once more.
    Flaky,
    /// It failed in the same way where the work began.
    Old,
    /// The user accepted it.
    Known,
}

/// What it is that failed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureScope {
    #[default]
    Test,
    /// A file, package or group as a whole. It is not counted among the tests.
    File,
    /// Something that has no name, and so may hide anything. It is never old or known.
    Run,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Failure {
    pub id: String,
    pub message: String,
    /// A hash of the whole message, without what differs between two runs of the same code.
    #[serde(rename = "cause")]
    pub message_hash: u64,
    /// A hash of the message without its numbers and paths.
    pub wording: Option<u64>,
    pub scope: FailureScope,
    pub age: FailureAge,
}

impl Failure {
    pub fn new(id: &str, message: &str) -> Self {
        let failure = Self { message: escape::short(message, 200), wording: Some(wording(message)), ..Self::default() };
        failure.of_test(id).caused_by(message)
    }

    pub fn of_whole_file(self) -> Self {
        Self { scope: FailureScope::File, ..self }
    }

    /// Takes in another failure of the same id, so that a change of either shows.
    pub fn absorb(&mut self, other: &Self) {
        self.message_hash = self.message_hash.wrapping_add(other.message_hash);
        self.wording = self.wording.zip(other.wording).map(|(first, second)| first.wrapping_add(second));
    }

    pub fn of_test(self, id: &str) -> Self {
        Self { id: test_id(id), ..self }
    }

    /// Takes the cause from `text`, which says more than the message.
    pub fn caused_by(self, text: &str) -> Self {
        Self { message_hash: hash_of_words(words(text).map(stable_part)), ..self }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "'\"()<>[],=".contains(c))
}

fn hash_of_words<'a>(words: impl Iterator<Item = &'a str>) -> u64 {
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    xxhash_rust::xxh3::xxh3_64(words.join(" ").as_bytes())
}

/// A word with a digit in it may be a date, an id or a temporary name, so it goes whole.
fn wording(message: &str) -> u64 {
    hash_of_words(words(message).filter(|word| !word.contains(|c: char| c.is_ascii_digit() || c == '/' || c == '\\')))
}

/// `word` without an address, a duration, a port that the system chose, the folders of an absolute path or a line number.
fn stable_part(word: &str) -> &str {
    let is_address = word.starts_with("0x") && word.len() > 8;
    if is_address || is_duration(word) {
        return "";
    }
    if let Some(host) = before_chosen_port(word) {
        return host;
    }
    let is_absolute =
        (word.starts_with('/') && word.matches('/').count() > 2) || word.starts_with("file:") || word.contains(":\\");
    let name = if is_absolute { word.rsplit(['/', '\\']).next().unwrap_or(word) } else { word };
    match name.split_once(':') {
        Some((file, _line)) if file_kind::is_code(file) => file,
        _ => name,
    }
}

fn is_duration(word: &str) -> bool {
    let number = word.strip_suffix("ms").or(word.strip_suffix('s'));
    number.is_some_and(|number| number.contains('.') && number.parse::<f64>().is_ok())
}

/// `http://localhost` of `http://localhost:44705/cart`.
fn before_chosen_port(word: &str) -> Option<&str> {
    const FIRST_CHOSEN_PORT: u16 = 32768;
    let host_end = ["localhost:", "127.0.0.1:"].iter().find_map(|host| Some(word.find(host)? + host.len()))?;
    let port: u16 = word[host_end..].split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    (port >= FIRST_CHOSEN_PORT).then(|| &word[..host_end - 1])
}

#[cfg(test)]
mod tests {
    use super::Failure;

    #[test]
    fn a_cause_is_the_same_in_another_folder_and_differs_with_a_value() {
        let cause = |text: &str| Failure::new("t", text).message_hash;
        assert_eq!(
            cause("a_test.go:12: no /home/a/shop/x.json for <Cart at 0x7f3a12bc90> (0.01s)"),
            cause("a_test.go:14: no /tmp/copy/shop/x.json for <Cart at 0x7f00aa1234> (0.20s)")
        );
        assert_ne!(cause(&format!("{} 1 != 2", "x".repeat(300))), cause(&format!("{} 1 != 3", "x".repeat(300))));
        assert_eq!(cause("404 for 'http://localhost:44705/'"), cause("404 for 'http://localhost:39001/'"));
        assert_ne!(cause("no 127.0.0.1:5432"), cause("no 127.0.0.1:5433"));
        assert_ne!(cause("got /cart/1"), cause("got /shop/1"));
    }

    #[test]
    fn a_wording_leaves_numbers_and_paths_aside() {
        let wording = |text: &str| Failure::new("t", text).wording;
        assert_eq!(wording("no a/b.json on 2026-01-02: 1 != 2"), wording("no /c/d.json on 2026-03-04: 31 != -4.5"));
        assert_ne!(wording("AssertionError: 1 != 2"), wording("TypeError: 1 != 2"));
    }
}
