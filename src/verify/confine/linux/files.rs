//! The supervisor's rules for files. It notes each write that the other layers will refuse, and itself refuses changes
//! of a file's mode, owner, times and length, which Landlock does not cover on every kernel.

use std::path::{Path, PathBuf};

use rustix::io::Errno;
use seccompiler::SeccompCmpOp;

use super::caller::Caller;
use super::ruling::{Ruling, Selection, argument_rule};
use super::syscalls::Reply;
use crate::base::Result;
use crate::verify::confine::Access;

/// The `libc` crate lacks it for some processors, though its number is the same on all.
const SYS_FCHMODAT2: i64 = 452;
const WRITING_FLAGS: [i32; 3] = [libc::O_WRONLY, libc::O_RDWR, libc::O_CREAT];

/// What a call does. The numbers are places among its arguments.
#[derive(Clone, Copy)]
enum Effect {
    Open {
        flags: u8,
    },
    /// `access`, when its mode has `W_OK`.
    AskIfWritable {
        mode: u8,
    },
    /// It makes a name, unless that is taken.
    Create,
    /// It makes a name, in place of any that is there.
    Replace,
    Remove,
    /// It changes the file behind a link.
    Alter,
    /// It changes a link itself.
    AlterLink,
    /// Its flags say which of those two.
    AlterByFlags {
        flags: u8,
    },
}

/// Which of a call's arguments name the file.
#[derive(Clone, Copy)]
enum Target {
    Path(u8),
    /// A folder's descriptor, and then a path from there.
    PathAt(u8),
    Descriptor(u8),
}

const CALLS: &[(i64, Effect, Target)] = &[
    (libc::SYS_openat, Effect::Open { flags: 2 }, Target::PathAt(0)),
    (libc::SYS_faccessat, Effect::AskIfWritable { mode: 2 }, Target::PathAt(0)),
    (libc::SYS_faccessat2, Effect::AskIfWritable { mode: 2 }, Target::PathAt(0)),
    (libc::SYS_mkdirat, Effect::Create, Target::PathAt(0)),
    (libc::SYS_mknodat, Effect::Create, Target::PathAt(0)),
    (libc::SYS_symlinkat, Effect::Create, Target::PathAt(1)),
    (libc::SYS_linkat, Effect::Create, Target::PathAt(2)),
    (libc::SYS_unlinkat, Effect::Remove, Target::PathAt(0)),
    (libc::SYS_renameat2, Effect::Remove, Target::PathAt(0)),
    (libc::SYS_renameat2, Effect::Replace, Target::PathAt(2)),
    (libc::SYS_truncate, Effect::Alter, Target::Path(0)),
    (libc::SYS_fchmod, Effect::Alter, Target::Descriptor(0)),
    (libc::SYS_fchmodat, Effect::Alter, Target::PathAt(0)),
    (SYS_FCHMODAT2, Effect::AlterByFlags { flags: 3 }, Target::PathAt(0)),
    (libc::SYS_fchown, Effect::Alter, Target::Descriptor(0)),
    (libc::SYS_fchownat, Effect::AlterByFlags { flags: 4 }, Target::PathAt(0)),
    (libc::SYS_utimensat, Effect::AlterByFlags { flags: 3 }, Target::PathAt(0)),
    (libc::SYS_setxattr, Effect::Alter, Target::Path(0)),
    (libc::SYS_lsetxattr, Effect::AlterLink, Target::Path(0)),
    (libc::SYS_fsetxattr, Effect::Alter, Target::Descriptor(0)),
    (libc::SYS_removexattr, Effect::Alter, Target::Path(0)),
    (libc::SYS_lremovexattr, Effect::AlterLink, Target::Path(0)),
    (libc::SYS_fremovexattr, Effect::Alter, Target::Descriptor(0)),
];

/// The older forms, which newer processors never had.
#[cfg(target_arch = "x86_64")]
const OLDER_CALLS: &[(i64, Effect, Target)] = &[
    (libc::SYS_open, Effect::Open { flags: 1 }, Target::Path(0)),
    (libc::SYS_access, Effect::AskIfWritable { mode: 1 }, Target::Path(0)),
    (libc::SYS_creat, Effect::Replace, Target::Path(0)),
    (libc::SYS_mkdir, Effect::Create, Target::Path(0)),
    (libc::SYS_mknod, Effect::Create, Target::Path(0)),
    (libc::SYS_symlink, Effect::Create, Target::Path(1)),
    (libc::SYS_link, Effect::Create, Target::Path(1)),
    (libc::SYS_unlink, Effect::Remove, Target::Path(0)),
    (libc::SYS_rmdir, Effect::Remove, Target::Path(0)),
    (libc::SYS_rename, Effect::Remove, Target::Path(0)),
    (libc::SYS_rename, Effect::Replace, Target::Path(1)),
    (libc::SYS_renameat, Effect::Remove, Target::PathAt(0)),
    (libc::SYS_renameat, Effect::Replace, Target::PathAt(2)),
    (libc::SYS_chmod, Effect::Alter, Target::Path(0)),
    (libc::SYS_chown, Effect::Alter, Target::Path(0)),
    (libc::SYS_lchown, Effect::AlterLink, Target::Path(0)),
    (libc::SYS_utime, Effect::Alter, Target::Path(0)),
    (libc::SYS_utimes, Effect::Alter, Target::Path(0)),
    (libc::SYS_futimesat, Effect::Alter, Target::PathAt(0)),
];
#[cfg(not(target_arch = "x86_64"))]
const OLDER_CALLS: &[(i64, Effect, Target)] = &[];

/// The calls that may change a file. Opening one to read it costs no trip to the supervisor.
pub fn selection() -> Result<Selection> {
    let mut selection = Selection::new();
    for (number, effect, _) in CALLS.iter().chain(OLDER_CALLS) {
        let rules = selection.entry(*number).or_default();
        let (index, flags) = match effect {
            Effect::Open { flags } => (*flags, WRITING_FLAGS.as_slice()),
            Effect::AskIfWritable { mode } => (*mode, [libc::W_OK].as_slice()),
            _ => continue,
        };
        for flag in flags {
            rules.push(argument_rule(index, SeccompCmpOp::MaskedEq(*flag as u64), *flag as u64)?);
        }
    }
    Ok(selection)
}

pub struct FileRules {
    writable: Vec<PathBuf>,
}

impl FileRules {
    pub fn new(writable: Vec<PathBuf>) -> Self {
        Self { writable }
    }

    /// `None` for a call that is not about files.
    pub fn judge(&self, number: i64, arguments: &[u64; 6], caller: &Caller) -> Option<Ruling> {
        let mut ruling = None;
        for (_, effect, target) in CALLS.iter().chain(OLDER_CALLS).filter(|(known, ..)| *known == number) {
            let change = Change { effect: *effect, arguments };
            let found = self.judge_change(&change, target.path(arguments, caller));
            if found != Ruling::GO_ON {
                return Some(found);
            }
            ruling = Some(found);
        }
        ruling
    }

    fn judge_change(&self, change: &Change, path: Option<PathBuf>) -> Ruling {
        let reply = if change.is_ours_to_refuse() { Reply::Fail(Errno::ROFS) } else { Reply::GoOn };
        let Some(path) = path else { return Ruling { reply, denied: None } };
        // A pipe has no path, and a path whose folder is missing fails by itself.
        let Some(path) = resolve(&path, change.follows_links()) else { return Ruling::GO_ON };
        if self.writable.iter().any(|folder| path.starts_with(folder)) {
            return Ruling::GO_ON;
        }
        if matches!(change.effect, Effect::AskIfWritable { .. }) {
            // Code that asks first would give up without a try, and so without a denial to note.
            let is_only_read_only = rustix::fs::access(&path, rustix::fs::Access::WRITE_OK) == Err(Errno::ROFS);
            return if is_only_read_only { Ruling { reply: Reply::Succeed, denied: None } } else { Ruling::GO_ON };
        }
        if change.would_work_unconfined(&path) && !is_device_or_process(&path) {
            return Ruling { reply, denied: Some(Access::Write(path)) };
        }
        if path.symlink_metadata().is_ok() { Ruling { reply, denied: None } } else { Ruling::GO_ON }
    }
}

impl Target {
    fn path(self, arguments: &[u64; 6], caller: &Caller) -> Option<PathBuf> {
        let argument = |index: u8| arguments[usize::from(index)];
        match self {
            Self::Path(index) => caller.absolute(libc::AT_FDCWD, &caller.path_at(argument(index))?),
            Self::PathAt(index) if argument(index + 1) != 0 => {
                caller.absolute(argument(index) as i32, &caller.path_at(argument(index + 1))?)
            }
            // With no path, it is about the descriptor itself.
            Self::PathAt(index) | Self::Descriptor(index) => caller.open_file(argument(index) as i32),
        }
    }
}

struct Change<'a> {
    effect: Effect,
    arguments: &'a [u64; 6],
}

impl Change<'_> {
    fn has_flag(&self, index: u8, flag: i32) -> bool {
        self.arguments[usize::from(index)] as i32 & flag != 0
    }

    fn is_ours_to_refuse(&self) -> bool {
        matches!(self.effect, Effect::Alter | Effect::AlterLink | Effect::AlterByFlags { .. })
    }

    fn follows_links(&self) -> bool {
        match self.effect {
            Effect::Open { .. } | Effect::AskIfWritable { .. } | Effect::Alter => true,
            Effect::AlterByFlags { flags } => !self.has_flag(flags, libc::AT_SYMLINK_NOFOLLOW),
            Effect::Create | Effect::Replace | Effect::Remove | Effect::AlterLink => false,
        }
    }

    fn would_work_unconfined(&self, path: &Path) -> bool {
        let exists = path.symlink_metadata().is_ok();
        let may_change_folder = || path.parent().is_some_and(user_may_write);
        match self.effect {
            Effect::Open { flags } if exists => !self.has_flag(flags, libc::O_EXCL) && user_may_write(path),
            Effect::Open { flags } => self.has_flag(flags, libc::O_CREAT) && may_change_folder(),
            Effect::Create => !exists && may_change_folder(),
            Effect::Replace => may_change_folder(),
            Effect::Remove => exists && may_change_folder(),
            Effect::Alter | Effect::AlterLink | Effect::AlterByFlags { .. } => exists,
            Effect::AskIfWritable { .. } => false,
        }
    }
}

/// Where the absolute `path` really is. Its last name need not exist.
pub fn resolve(path: &Path, follows_links: bool) -> Option<PathBuf> {
    if !path.is_absolute() {
        return None;
    }
    // For us, `/dev/stdout` would lead to our own output.
    if is_device_or_process(path) && !path.starts_with("/proc") {
        return Some(path.to_owned());
    }
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !follows_links || !path.exists() => Some(folder.canonicalize().ok()?.join(name)),
        _ => path.canonicalize().ok(),
    }
}

fn is_device_or_process(path: &Path) -> bool {
    path.starts_with("/proc") || (path.starts_with("/dev") && !path.starts_with("/dev/shm"))
}

/// By its permissions alone: a read-only mount may be ours.
fn user_may_write(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK) != Err(Errno::ACCESS)
}
