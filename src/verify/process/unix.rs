//! Starts a command in a session of its own, and ends all of its processes.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use process_wrap::std::{ChildWrapper, CommandWrap, ProcessSession};
use rustix::process::Signal;

use super::{GRACE, POLL};

pub fn shell(line: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", line]);
    command
}

pub fn contain(command: &mut CommandWrap) {
    #[cfg(target_os = "linux")]
    super::orphans::adopt();
    command.wrap(ProcessSession);
}

/// Ends the process group if we are killed before we can: its input closes with us.
pub fn start_watchdog(group: u32) -> Option<Child> {
    let mut watchdog = Command::new("/bin/sh");
    watchdog.args(["-c", &format!("read _; kill -9 -{group}")]).process_group(0);
    watchdog.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

pub fn end_all(child: &mut dyn ChildWrapper, watchdog: Option<Child>) {
    let asked = Instant::now();
    let _ = child.signal(Signal::TERM.as_raw());
    while matches!(child.inner_mut().try_wait(), Ok(None)) && asked.elapsed() < GRACE {
        std::thread::sleep(POLL);
    }
    let _ = child.start_kill();
    let _ = child.inner_mut().wait();
    if let Some(mut watchdog) = watchdog
        && watchdog.kill().is_ok()
    {
        let _ = watchdog.wait();
    }
    #[cfg(target_os = "linux")]
    super::orphans::end_adopted();
}
