//! Starts a command in a job object, which ends all of its processes.

use std::os::windows::process::CommandExt;
use std::process::{Child, Command};

use process_wrap::std::{ChildWrapper, CommandWrap, JobObject};

pub fn shell(line: &str) -> Command {
    let mut command = Command::new("cmd");
    command.args(["/D", "/S", "/C"]).raw_arg(format!("\"{line}\""));
    command
}

pub fn contain(command: &mut CommandWrap) {
    command.wrap(JobObject);
}

pub fn start_watchdog(_group: u32) -> Option<Child> {
    None
}

pub fn end_all(child: &mut dyn ChildWrapper, _watchdog: Option<Child>) {
    let _ = child.kill();
}
