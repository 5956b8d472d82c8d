//! Runs git so that it changes nothing unasked and runs none of the project's code.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use crate::base::{Error, Result, in_parallel, paths};

/// Git can hang, as on a pipe named `.gitignore`, and a hook that the client has to end lets the tool run.
const TIMEOUT: Duration = Duration::from_secs(45);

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

/// No hook or monitor runs, names are printed as they are, and no folder is taken for a bare repository.
const SAFE_SETTINGS: [&str; 4] =
    ["core.fsmonitor=false", "core.hooksPath=/dev/null", "core.quotePath=false", "safe.bareRepository=explicit"];

pub fn forget_repository(command: &mut Command) {
    for name in REPOSITORY_VARIABLES {
        command.env_remove(name);
    }
}

fn command(folder: &Path, args: &[&str]) -> Command {
    crate::debug_log!("git {args:?} in {}", folder.display());
    let mut git = Command::new("git");
    forget_repository(&mut git);
    git.arg("-C").arg(folder).args(["--no-optional-locks", "--literal-pathspecs"]);
    for setting in SAFE_SETTINGS {
        git.args(["-c", setting]);
    }
    git.args(args).env("GIT_NO_LAZY_FETCH", "1").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    git
}

pub fn bytes(folder: &Path, args: &[&str]) -> Result<Vec<u8>> {
    stdout_of(args, output(&mut command(folder, args), &[], TIMEOUT))
}

pub fn bytes_with_input(folder: &Path, args: &[&str], input: &[u8]) -> Result<Vec<u8>> {
    stdout_of(args, output(command(folder, args).stdin(Stdio::piped()), input, TIMEOUT))
}

/// Like [`Command::output`], but gives up after `timeout`.
fn output(command: &mut Command, input: &[u8], timeout: Duration) -> std::io::Result<Output> {
    let mut child = command.spawn()?;
    let stdin = child.stdin.take();
    let stdout = child.stdout.take();
    let stderr = child.stderr.take();
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        if let Some(mut stdin) = stdin {
            scope.spawn(move || stdin.write_all(input));
        }
        scope.spawn(move || sender.send(read_all(stdout)));
        let stderr_reader = scope.spawn(|| read_all(stderr));
        let Ok(stdout) = receiver.recv_timeout(timeout) else {
            if child.kill().is_ok() {
                let _ = child.wait();
            }
            return Err(std::io::Error::other(format!("it gave no answer in {} seconds", timeout.as_secs())));
        };
        Ok(Output { status: child.wait()?, stdout, stderr: stderr_reader.join().unwrap_or_default() })
    })
}

fn read_all(pipe: Option<impl Read>) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Some(mut pipe) = pipe {
        let _ = pipe.read_to_end(&mut bytes);
    }
    bytes
}

fn stdout_of(args: &[&str], output: std::io::Result<Output>) -> Result<Vec<u8>> {
    let output = output.map_err(|error| Error::new(format!("git could not be run: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let subcommand = args.first().unwrap_or(&"");
    let stderr = String::from_utf8_lossy(&output.stderr);
    let cause = stderr.lines().next().unwrap_or_default();
    Err(Error::new(format!("git {subcommand} failed: {cause}")))
}

/// What git printed, trimmed; `None` if it failed or printed nothing.
pub fn text(folder: &Path, args: &[&str]) -> Option<String> {
    let output = bytes(folder, args).ok()?;
    let text = String::from_utf8_lossy(&output).trim().to_owned();
    (!text.is_empty()).then_some(text)
}

/// The NUL-separated names that git printed.
pub fn names(folder: &Path, args: &[&str]) -> Result<Vec<String>> {
    bytes(folder, args).map(|output| split_names(&output))
}

/// Like [`names`], for a command that looks at the work tree. Git then runs the clean filter of any file that is
/// too fresh to tell by its stamp, so every filter is turned off by name.
pub fn work_tree_names(folder: &Path, args: &[&str]) -> Result<Vec<String>> {
    let list_filters = ["config", "-z", "--name-only", "--get-regexp", r"^filter\..*\.(clean|process|required)$"];
    let filter_keys = names(folder, &list_filters).unwrap_or_default();
    let mut git = command(folder, args);
    git.env("GIT_CONFIG_COUNT", filter_keys.len().to_string());
    for (index, key) in filter_keys.iter().enumerate() {
        git.env(format!("GIT_CONFIG_KEY_{index}"), key).env(format!("GIT_CONFIG_VALUE_{index}"), "");
    }
    let stdout = stdout_of(args, output(&mut git, &[], TIMEOUT))?;
    Ok(split_names(&stdout))
}

fn split_names(output: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(output).split_terminator('\0').map(str::to_owned).collect()
}

/// The files whose content differs from that in `revision`, or with none in the index, among `only` if that names any.
pub fn modified(folder: &Path, revision: Option<&str>, only: &[&str]) -> Result<Vec<String>> {
    let diff = |form: &str| {
        let command = if revision.is_some() { "diff-index" } else { "diff-files" };
        let options = [command, "-z", form, "--relative", "--ignore-submodules=dirty"];
        work_tree_names(folder, &[&options, revision.as_slice(), &["--"], only].concat())
    };
    // Only `--numstat` leaves out a file that was merely touched. A partial clone may lack the blobs that it needs.
    let Ok(lines) = diff("--numstat") else { return diff("--name-only") };
    Ok(lines.iter().filter_map(|line| line.splitn(3, '\t').nth(2)).map(str::to_owned).collect())
}

/// The files that differ between two commits, from `folder`.
pub fn between(folder: &Path, old: &str, new: &str) -> Result<Vec<String>> {
    names(folder, &["diff-tree", "-r", "-z", "--name-only", "--relative", "--end-of-options", old, new, "--"])
}

/// Whether HEAD has `revision` in its history.
pub fn is_ancestor_of_head(folder: &Path, revision: &str) -> bool {
    is_ancestor(folder, revision, "HEAD")
}

pub fn is_ancestor(folder: &Path, revision: &str, descendant: &str) -> bool {
    bytes(folder, &["merge-base", "--is-ancestor", "--end-of-options", revision, descendant]).is_ok()
}

/// The files that differ from `revision` or are new, from `folder`, those in submodules too.
pub fn changed(folder: &Path, revision: &str) -> Result<Vec<String>> {
    let (modified, new) = in_parallel(|| modified(folder, Some(revision), &[]), || untracked(folder));
    with_submodules(folder, revision, [modified?, new?].concat())
}

/// `files`, with what changed inside each submodule in place of its name.
pub fn with_submodules(folder: &Path, revision: &str, mut files: Vec<String>) -> Result<Vec<String>> {
    for submodule in submodules(folder) {
        let pinned = text(folder, &["rev-parse", "-q", "--verify", &format!("{revision}:./{submodule}")]);
        if let Some(inside) = pinned.and_then(|commit| changed(&folder.join(&submodule), &commit).ok()) {
            files.retain(|file| *file != submodule);
            files.extend(inside.iter().map(|file| format!("{submodule}/{file}")));
        }
    }
    files.sort_unstable();
    files.dedup();
    Ok(files)
}

/// The submodules of `folder` that are checked out.
fn submodules(folder: &Path) -> Vec<String> {
    if !folder.join(".gitmodules").is_file() {
        return Vec::new();
    }
    let settings = names(folder, &["config", "-z", "-f", ".gitmodules", "--get-regexp", r"\.path$"]);
    let mut checked_out = Vec::new();
    for setting in settings.unwrap_or_default() {
        let Some((_, value)) = setting.split_once('\n') else { continue };
        let Some(dir) = paths::joined(paths::ROOT, value) else { continue };
        let path = folder.join(&dir);
        if dir != paths::ROOT && !path.is_symlink() && path.join(".git").exists() {
            checked_out.push(dir);
        }
    }
    checked_out
}

/// Writes the files of `commit` into the folder `target`, by way of a new `index`.
pub fn export(top: &Path, commit: &str, index: &Path, target: &Path) -> Result<()> {
    let prefix = format!("--prefix={}/", target.display());
    for step in [&["read-tree", "--end-of-options", commit][..], &["checkout-index", "--all", &prefix]] {
        let args = [&["-c", "core.splitIndex=false", "-c", "core.sparseCheckout=false"], step].concat();
        stdout_of(step, output(command(top, &args).env("GIT_INDEX_FILE", index), &[], TIMEOUT))?;
    }
    Ok(())
}

pub fn tracked(folder: &Path) -> Result<Vec<String>> {
    names(folder, &["ls-files", "-z"])
}

pub fn untracked(folder: &Path) -> Result<Vec<String>> {
    names(folder, &["ls-files", "-z", "--others", "--exclude-standard"])
}

/// The untracked files that git ignores, at or below `paths`.
pub fn ignored(folder: &Path, paths: &[&str]) -> Result<Vec<String>> {
    names(folder, &[&["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--"], paths].concat())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_hangs_is_ended() {
        let hung = output(Command::new("sleep").arg("3600").stdout(Stdio::piped()), &[], Duration::from_millis(1));
        assert!(hung.is_err_and(|error| error.to_string().contains("gave no answer")));
    }
}
