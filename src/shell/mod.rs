//! What a shell command writes or ships, judging by its syntax. Nothing is run.

mod args;
mod code_tokens;
mod files;
mod git;
mod inline;
mod launchers;
mod limits;
mod powershell;
mod programs;
mod pull_requests;
mod walk;
mod word;
mod wrappers;

use std::path::{Path, PathBuf};

pub use git::alias_line;
use limits::Limit;
use walk::{Syntax, Walker};

pub const MAX_COMMAND_BYTES: usize = 1 << 20;
/// Commands up to this size can't nest deeply enough to need more than the usual stack.
const SMALL_COMMAND_BYTES: usize = 400;
const SMALL_COMMAND_BRACKETS: usize = 12;
const LARGE_STACK_BYTES: usize = 256 << 20;

/// One thing that a command does, and the folder that it does it in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Step {
    pub cwd: PathBuf,
    pub effect: Effect,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Effect {
    /// The path is absolute, but `..` and symlinks are not resolved.
    Write(PathBuf, WriteKind),
    /// Runs a program that may write any file.
    Script,
    /// Changes files without naming them: a formatter, a merge, a checkout.
    Rewrite(RewriteSource),
    /// Leaves another branch checked out; `None` when its name is unknown.
    Switch(Option<String>),
    Stage(StagedPaths),
    Commit(StagedPaths),
    /// The commit that follows runs none of git's hooks.
    SkippedHooks,
    Push(Push),
    PullRequest(PullRequest),
    /// Closes the pull request, or makes it a draft again.
    Withdraw,
    /// Writes to this branch of the remote, else to its default one, without a push.
    RemoteEdit(Option<String>),
    /// What may be an alias of git: its name, and its arguments as shell text.
    Alias(String, String),
    /// Runs `phasegate` with these arguments, `-C` taken out.
    Phasegate(Vec<String>),
    /// Runs `phasegate-hook` on an event that the command made up.
    Hook,
    /// Went past the named limit, so the rest was not read.
    PastLimit(&'static str),
}

/// Whose changes a rewrite brings into the work tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RewriteSource {
    /// A formatter's, a stash's, a local branch's.
    Local,
    /// Those of a branch that is switched to or pulled.
    OtherPeople,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WriteKind {
    Append,
    Replace,
    /// Replaces with the content of another file, which the command does not show.
    Copy,
    Remove,
}

/// The changes that `git add` or `git commit` takes from the work tree.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct StagedPaths {
    pub tracked: bool,
    pub paths: Vec<PathBuf>,
    /// It takes ignored files among `paths` too.
    pub is_forced: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Push {
    pub remote: Option<String>,
    /// A `?` stands for what is unknown.
    pub refspecs: Vec<String>,
    pub all_branches: bool,
    /// Those given with `git -c`.
    pub settings: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct PullRequest {
    /// Else it readies or merges one.
    pub creates: bool,
    pub is_draft: bool,
    pub base: Option<String>,
    /// The number, address or branch by which the command names it.
    pub named: Option<String>,
}

impl Push {
    pub fn of(refspec: String) -> Self {
        Self { refspecs: vec![refspec], ..Self::default() }
    }
}

/// The steps of `command`, in the order in which Bash takes them.
pub fn steps(command: &str, cwd: &Path) -> Vec<Step> {
    read(command, cwd, Syntax::Bash)
}

pub fn powershell_steps(command: &str, cwd: &Path) -> Vec<Step> {
    read(command, cwd, Syntax::PowerShell)
}

fn read(command: &str, cwd: &Path, syntax: Syntax) -> Vec<Step> {
    let past_limit = |limit: Limit| vec![Step { cwd: cwd.to_owned(), effect: Effect::PastLimit(limit.description()) }];
    if command.len() > MAX_COMMAND_BYTES {
        return past_limit(Limit::Length);
    }
    if command.len() <= SMALL_COMMAND_BYTES && command.matches(['(', '{', '!']).count() < SMALL_COMMAND_BRACKETS {
        return Walker::run(command, cwd, syntax);
    }
    read_on_large_stack(command, cwd, syntax).unwrap_or_else(|| past_limit(Limit::ParserFailure))
}

/// `None` if the thread can't start or the parser panics.
fn read_on_large_stack(command: &str, cwd: &Path, syntax: Syntax) -> Option<Vec<Step>> {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(LARGE_STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || Walker::run(command, cwd, syntax)).ok()?;
        thread.join().ok()
    })
}
