//! On Linux, ends the processes that left a command's process group.

use std::path::Path;

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitOptions};

use crate::base::paths;

const MAX_GENERATIONS: usize = 100;

/// Orphans then become our children, where [`end_adopted`] finds them.
pub fn adopt() {
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
}

pub fn end_adopted() {
    // In a sandbox, `/proc` may number processes differently than we do. `NSpid` has a process's number in each view.
    let Some(our_ids) = status_ids("/proc/self".as_ref(), "NSpid:") else { return };
    for _ in 0..MAX_GENERATIONS {
        // As a rule there is none, and the search reads a file for each process on the machine.
        if !has_children() {
            return;
        }
        let mut any_ended = false;
        for process in paths::children("/proc".as_ref()) {
            if let Some(pid) = pid_if_child(&process, &our_ids) {
                any_ended |= kill_and_wait(pid).is_ok();
            }
        }
        if !any_ended {
            return;
        }
    }
}

fn has_children() -> bool {
    let only_look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    rustix::process::waitid(WaitId::All, only_look).err() != Some(rustix::io::Errno::CHILD)
}

fn kill_and_wait(pid: Pid) -> rustix::io::Result<()> {
    rustix::process::kill_process(pid, Signal::KILL)?;
    rustix::process::waitpid(Some(pid), WaitOptions::empty())?;
    Ok(())
}

/// The number that we know `process` by, if we are its parent.
fn pid_if_child(process: &Path, our_ids: &[i32]) -> Option<Pid> {
    if status_ids(process, "PPid:")?.first() != our_ids.first() {
        return None;
    }
    let our_view = our_ids.len().checked_sub(1)?;
    Pid::from_raw(*status_ids(process, "NSpid:")?.get(our_view)?)
}

fn status_ids(process: &Path, field: &str) -> Option<Vec<i32>> {
    let status = std::fs::read(process.join("status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let ids = status.lines().find_map(|line| line.strip_prefix(field))?;
    ids.split_whitespace().map(|id| id.parse().ok()).collect()
}
