//! Runs git so that it changes nothing unasked and runs none of the project's code.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use crate::base::{Error, Result, both, paths};

/// Git can hang, as on a pipe named `.gitignore`, and a hook that the client has to end lets the tool run.
const PATIENCE: Duration = Duration::from_secs(45);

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
    finish(args, output(&mut command(folder, args), &[], PATIENCE))
}

pub fn bytes_with_input(folder: &Path, args: &[&str], input: &[u8]) -> Result<Vec<u8>> {
    finish(args, output(command(folder, args).stdin(Stdio::piped()), input, PATIENCE))
}

/// Like [`Command::output`], but gives up after `patience`.
fn output(command: &mut Command, input: &[u8], patience: Duration) -> std::io::Result<Output> {
    fn drained(pipe: Option<impl Read>) -> Vec<u8> {
        let mut bytes = Vec::new();
        let _ = pipe.map(|mut pipe| pipe.read_to_end(&mut bytes));
        bytes
    }
    let mut child = command.spawn()?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let (sender, printed) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        if let Some(mut stdin) = stdin {
            scope.spawn(move || stdin.write_all(input));
        }
        scope.spawn(move || sender.send(drained(stdout)));
        let complaints = scope.spawn(|| drained(stderr));
        let Ok(stdout) = printed.recv_timeout(patience) else {
            let _ = child.kill().and_then(|()| child.wait());
            return Err(std::io::Error::other(format!("it gave no answer in {} seconds", patience.as_secs())));
        };
        Ok(Output { status: child.wait()?, stdout, stderr: complaints.join().unwrap_or_default() })
    })
}

fn finish(args: &[&str], output: std::io::Result<Output>) -> Result<Vec<u8>> {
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
    finish(args, output(&mut git, &[], PATIENCE)).map(|output| split_names(&output))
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
    // Only with counts does git leave out a file that was merely touched. A partial clone may lack what they take.
    let name = |line: String| Some(line.splitn(3, '\t').nth(2)?.to_owned());
    diff("--numstat").map(|lines| lines.into_iter().filter_map(name).collect()).or_else(|_| diff("--name-only"))
}

/// The files that differ between two commits, from `folder`.
pub fn between(folder: &Path, old: &str, new: &str) -> Result<Vec<String>> {
    names(folder, &["diff-tree", "-r", "-z", "--name-only", "--relative", "--end-of-options", old, new, "--"])
}

/// Whether HEAD has `revision` in its history.
pub fn is_behind_head(folder: &Path, revision: &str) -> bool {
    bytes(folder, &["merge-base", "--is-ancestor", "--end-of-options", revision, "HEAD"]).is_ok()
}

/// The files that differ from `revision` or are new, from `folder`, those in submodules too.
pub fn changed(folder: &Path, revision: &str) -> Result<Vec<String>> {
    let (modified, new) = both(|| modified(folder, Some(revision), &[]), || untracked(folder));
    with_submodules(folder, revision, [modified?, new?].concat())
}

/// `files`, with what changed inside each submodule in place of its name.
pub fn with_submodules(folder: &Path, revision: &str, mut files: Vec<String>) -> Result<Vec<String>> {
    for inner in submodules(folder) {
        let pinned = text(folder, &["rev-parse", "-q", "--verify", &format!("{revision}:./{inner}")]);
        if let Some(inside) = pinned.and_then(|commit| changed(&folder.join(&inner), &commit).ok()) {
            files.retain(|file| *file != inner);
            files.extend(inside.iter().map(|file| format!("{inner}/{file}")));
        }
    }
    files.sort_unstable();
    files.dedup();
    Ok(files)
}

/// The submodules of `folder` that are checked out.
fn submodules(folder: &Path) -> Vec<String> {
    let listing = || names(folder, &["config", "-z", "-f", ".gitmodules", "--get-regexp", r"\.path$"]).ok();
    let listed = folder.join(".gitmodules").is_file().then(listing).flatten().unwrap_or_default();
    let dirs = listed.iter().filter_map(|line| paths::joined(paths::ROOT, line.split_once('\n')?.1));
    let is_own = |dir: &String| dir != paths::ROOT && !folder.join(dir).is_symlink();
    dirs.filter(|dir| is_own(dir) && folder.join(dir).join(".git").exists()).collect()
}

/// Writes the files of `commit` into the folder `target`, by way of a new `index`.
pub fn export(top: &Path, commit: &str, index: &Path, target: &Path) -> Result<()> {
    let prefix = format!("--prefix={}/", target.display());
    for step in [&["read-tree", "--end-of-options", commit][..], &["checkout-index", "--all", &prefix]] {
        let args = [&["-c", "core.splitIndex=false", "-c", "core.sparseCheckout=false"], step].concat();
        finish(step, output(command(top, &args).env("GIT_INDEX_FILE", index), &[], PATIENCE))?;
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
