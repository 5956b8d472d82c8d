//! What every layer needs: errors, reading text as people save it, paths, hashes, quoting and the debug log.

pub mod clock;
pub mod debug_log;
pub mod error;
pub mod escape;
pub mod glob;
pub mod hash;
pub mod json;
pub mod markdown;
pub mod page;
pub mod paths;
pub mod stamp;
pub mod text;
pub mod xml;
pub mod yaml;

pub use error::{Error, Result};

/// The candidate that `typed` is most likely a typo of, if any is close.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let tolerance = (typed.chars().count() / 2).max(2);
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(&typed, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// `1 task`, `2 tasks`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first `limit` of `items`, and then how many more there are.
pub fn abridged(items: &[String], limit: usize) -> impl Iterator<Item = String> {
    let mut shown: Vec<String> = items.iter().take(limit).cloned().collect();
    if items.len() > limit {
        shown.push(format!("and {} more", items.len() - limit));
    }
    shown.into_iter()
}

/// Does two things at the same time.
pub fn in_parallel<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    std::thread::scope(|scope| {
        let second_thread = scope.spawn(second);
        let first_result = first();
        match second_thread.join() {
            Ok(second_result) => (first_result, second_result),
            Err(panic) => std::panic::resume_unwind(panic),
        }
    })
}
