//! The process between `verify` and a confined command: `phasegate confined`.

use std::path::Path;

use crate::base::Result;

/// Carries out the request in the folder `control`, and returns the command's exit code.
#[cfg(unix)]
pub fn run(control: &Path) -> Result<i32> {
    use std::os::unix::process::ExitStatusExt;

    use super::canary::Bait;
    use super::protocol::{EVENTS_FILE, Event, REQUEST_FILE, Request};
    use crate::base::Error;

    let request: Request = serde_json::from_slice(&fs_err::read(control.join(REQUEST_FILE))?).map_err(Error::new)?;
    let events = std::fs::OpenOptions::new().create(true).append(true).open(control.join(EVENTS_FILE))?;
    let bait = Bait::lay(control)?;
    let confinement = Confinement::enter(&request, &events)?;
    bait.check(confinement.command(&std::env::current_exe()?), &request.writable)?;

    Event::Started { is_watched: confinement.is_watched }.append_to(&events)?;
    let mut shell = confinement.command("/bin/sh".as_ref());
    let status = shell.args(["-c", &request.line]).current_dir(&request.folder).status()?;
    // As a shell reports a signal.
    Ok(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or_default()))
}

#[cfg(not(unix))]
pub fn run(_control: &Path) -> Result<i32> {
    Err(crate::base::Error::new("phasegate has no confinement for this system"))
}

/// The canary's side: `phasegate canary`, which the helper starts as it will start the command.
#[cfg(unix)]
pub use super::canary::try_to_escape;

#[cfg(not(unix))]
pub fn try_to_escape(_port: u16, _writable: &Path) -> Result<()> {
    run("".as_ref()).map(drop)
}

#[cfg(unix)]
struct Confinement {
    /// The words before a program that confine it. None are needed where it inherits the confinement from us.
    wrapper: Vec<std::ffi::OsString>,
    is_watched: bool,
}

#[cfg(unix)]
impl Confinement {
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux reports denials"))]
    fn enter(request: &super::protocol::Request, events: &std::fs::File) -> Result<Self> {
        #[cfg(target_os = "linux")]
        if request.method != super::Method::SandboxExec {
            let is_watched = super::linux::confine_this_thread(request, events.try_clone()?)?;
            return Ok(Self { wrapper: Vec::new(), is_watched });
        }
        Ok(Self { wrapper: super::macos::wrapper(&request.writable)?, is_watched: false })
    }

    fn command(&self, program: &Path) -> std::process::Command {
        let Some((wrapper, options)) = self.wrapper.split_first() else {
            return std::process::Command::new(program);
        };
        let mut command = std::process::Command::new(wrapper);
        command.args(options).arg(program);
        command
    }
}
