//! What a shell command writes or ships, told from its syntax. Nothing is run.

mod args;
mod files;
mod git;
mod inline;
mod launchers;
mod powershell;
mod programs;
mod pull_requests;
mod walk;
mod word;
mod wrappers;

use std::path::{Path, PathBuf};

pub use git::alias_line;

pub const MAX_COMMAND_BYTES: usize = 1 << 20;
/// Commands up to this size can't nest deeply enough to need more than the usual stack.
const SMALL_COMMAND_BYTES: usize = 400;
const ROOMY_STACK_BYTES: usize = 256 << 20;

/// One thing that a command does, and the folder that it does it in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Step {
    pub cwd: PathBuf,
    pub effect: Effect,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Effect {
    /// The path is absolute, but `..` and symlinks are not resolved.
    Write(PathBuf, How),
    /// Runs a program whose writes can't be told.
    Script,
    /// Changes files without naming them: a formatter, a merge, a checkout.
    Rewrite(Origin),
    /// Leaves another branch checked out; `None` when its name can't be told.
    Switch(Option<String>),
    Stage(Scope),
    Commit(Scope),
    Push(Push),
    PullRequest(PullRequest),
    /// Closes the pull request, or makes it a draft again.
    Withdraw,
    /// Writes to this branch of the remote, else to its default one, past any checkout.
    RemoteEdit(Option<String>),
    /// What may be an alias of git: its name, and its arguments as shell text.
    Alias(String, String),
    /// Runs `phasegate` with these arguments, `-C` taken out.
    Phasegate(Vec<String>),
    /// Runs `phasegate-hook` on an event of the command's own making.
    Hook,
    /// Went past the named limit, so the rest was not read.
    PastLimit(&'static str),
}

/// Whose changes a rewrite brings into the work tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A formatter's, a stash's, a local branch's.
    Own,
    /// Those of a branch that is switched to or pulled.
    Others,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum How {
    Append,
    Replace,
    /// Replaces with the content of another file, which the command does not show.
    Copy,
    Remove,
}

/// The changes that `git add` or `git commit` takes from the work tree.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Scope {
    pub tracked: bool,
    pub paths: Vec<PathBuf>,
    /// It takes ignored files among `paths` too.
    pub is_forced: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Push {
    pub remote: Option<String>,
    /// A `?` stands for what can't be told.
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
    read(command, cwd, |walker, code| walker.source(code, None))
}

pub fn powershell_steps(command: &str, cwd: &Path) -> Vec<Step> {
    read(command, cwd, walk::Walker::powershell)
}

fn read(command: &str, cwd: &Path, syntax: walk::Read) -> Vec<Step> {
    let past = |limit: &'static str| vec![Step { cwd: cwd.to_owned(), effect: Effect::PastLimit(limit) }];
    if command.len() > MAX_COMMAND_BYTES {
        return past("it is longer than 1 MB");
    }
    if command.len() <= SMALL_COMMAND_BYTES && command.matches(['(', '{', '!']).count() < 12 {
        return walk::Walker::run(command, cwd, syntax);
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(ROOMY_STACK_BYTES);
        thread.spawn_scoped(scope, || walk::Walker::run(command, cwd, syntax)).ok()?.join().ok()
    })
    .unwrap_or_else(|| past("the shell parser gave up on it"))
}
