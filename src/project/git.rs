//! Runs git so that it changes nothing unasked and runs none of the project's code.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::base::{Error, Result};

/// Set by a git hook that started us, they would point git at another repository or index.
const REPOSITORY_VARIABLES: [&str; 9] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_COMMON_DIR",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_PREFIX",
    "GIT_NAMESPACE",
    "GIT_DIFF_OPTS",
];

pub fn forget_repository(command: &mut Command) {
    for name in REPOSITORY_VARIABLES {
        command.env_remove(name);
    }
}

fn command(folder: &Path, args: &[&str]) -> Command {
    let mut git = Command::new("git");
    forget_repository(&mut git);
    git.arg("-C").arg(folder).args(["--no-optional-locks", "--literal-pathspecs"]);
    for setting in
        ["core.fsmonitor=false", "core.hooksPath=/dev/null", "core.quotePath=false", "safe.bareRepository=explicit"]
    {
        git.args(["-c", setting]);
    }
    git.args(args).env("GIT_NO_LAZY_FETCH", "1").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    git
}

pub fn bytes(folder: &Path, args: &[&str]) -> Result<Vec<u8>> {
    finish(args, command(folder, args).output())
}

pub fn bytes_with_input(folder: &Path, args: &[&str], input: &[u8]) -> Result<Vec<u8>> {
    let output = command(folder, args).stdin(Stdio::piped()).spawn().and_then(|mut child| {
        let stdin = child.stdin.take();
        std::thread::scope(|scope| {
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        })
    });
    finish(args, output)
}

fn finish(args: &[&str], output: std::io::Result<std::process::Output>) -> Result<Vec<u8>> {
    let output = output.map_err(|error| Error::new(format!("git could not be run: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(Error::new(format!(
        "git {} failed: {}",
        args.first().unwrap_or(&""),
        complaint.lines().next().unwrap_or_default()
    )))
}

/// What git printed, trimmed; `None` if it failed or printed nothing.
pub fn text(folder: &Path, args: &[&str]) -> Option<String> {
    Some(String::from_utf8_lossy(&bytes(folder, args).ok()?).trim().to_owned()).filter(|text| !text.is_empty())
}

/// The NUL-separated names that git printed.
pub fn names(folder: &Path, args: &[&str]) -> Result<Vec<String>> {
    bytes(folder, args).map(|output| split_names(&output))
}

/// Like [`names`], for a command that looks at the work tree. Git then runs the clean filter of any file that is
/// too fresh to tell by its stamp, so every filter is turned off by name.
pub fn work_tree_names(folder: &Path, args: &[&str]) -> Result<Vec<String>> {
    let keys =
        names(folder, &["config", "-z", "--name-only", "--get-regexp", r"^filter\..*\.(clean|process|required)$"]);
    let mut git = command(folder, args);
    let keys = keys.unwrap_or_default();
    git.env("GIT_CONFIG_COUNT", keys.len().to_string());
    for (at, key) in keys.iter().enumerate() {
        git.env(format!("GIT_CONFIG_KEY_{at}"), key).env(format!("GIT_CONFIG_VALUE_{at}"), "");
    }
    finish(args, git.output()).map(|output| split_names(&output))
}

fn split_names(output: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(output).split_terminator('\0').map(str::to_owned).collect()
}

/// The files that differ from `revision` or are new, from `folder`. One that was only touched may be listed too.
pub fn possibly_changed(folder: &Path, revision: &str) -> Result<Vec<String>> {
    let mut files = work_tree_names(
        folder,
        &["diff-index", "-z", "--name-only", "--relative", "--ignore-submodules", revision, "--"],
    )?;
    files.extend(untracked(folder)?);
    files.sort_unstable();
    files.dedup();
    Ok(files)
}

pub fn untracked(folder: &Path) -> Result<Vec<String>> {
    names(folder, &["ls-files", "-z", "--others", "--exclude-standard"])
}

/// The content of each of `files` at `revision`, or in the index when that is empty.
pub fn contents(folder: &Path, revision: &str, files: &[String]) -> Result<Vec<Option<Vec<u8>>>> {
    let requests: String = files.iter().map(|file| format!("{revision}:./{}\n", file.replace('\n', " "))).collect();
    let output = bytes_with_input(folder, &["cat-file", "--batch"], requests.as_bytes())?;
    let mut rest = output.as_slice();
    let mut next = || {
        let (header, body) = rest.split_at_checked(rest.iter().position(|byte| *byte == b'\n')? + 1)?;
        rest = body;
        let size: usize = String::from_utf8_lossy(header).trim_end().rsplit(' ').next()?.parse().ok()?;
        rest = body.get(size + 1..)?;
        body.get(..size).map(<[u8]>::to_vec)
    };
    Ok(files.iter().map(|_| next()).collect())
}
