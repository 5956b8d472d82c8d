//! What is kept of a suite's run in `.phasegate/runs/`: its output, and how each of its tests ended.

use super::store::Store;
use super::test_results::{self, TestResult};
use crate::base::{clock, paths};

const FOLDER: &str = "runs";
const KEPT_RUNS: usize = 20;

/// The path of the log from the project's root, if it could be written.
pub fn keep(store: &Store, output: &str, results: &[TestResult]) -> Option<String> {
    // The suites of one `verify` stay together, however many they are.
    let this_process = format!("-{}-", std::process::id());
    let files = store.list(FOLDER);
    let stems = files.iter().filter_map(|path| paths::file_name(path).strip_suffix(".log"));
    let (of_this_process, older): (Vec<&str>, Vec<&str>) = stems.partition(|stem| stem.contains(&this_process));
    for stem in &older[..older.len().saturating_sub(KEPT_RUNS)] {
        let _ = store.remove(&log_name(stem));
        let _ = store.remove(&results_name(stem));
    }

    let stem = format!("{}{this_process}{}", clock::now(), of_this_process.len() + 1);
    store.write_bytes(&log_name(&stem), output.as_bytes()).ok()?;
    if !results.is_empty() {
        let _ = store.write_bytes(&results_name(&stem), &test_results::encode(results));
    }
    Some(paths::relative("".as_ref(), &Store::path(&log_name(&stem))))
}

fn log_name(stem: &str) -> String {
    format!("{FOLDER}/{stem}.log")
}

fn results_name(stem: &str) -> String {
    format!("{FOLDER}/{stem}.tests.jsonl")
}
