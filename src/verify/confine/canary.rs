//! Proves a confinement before it is trusted. A confined process goes for a file and two servers of our own, and we
//! look whether it got through.

use std::fs::{File, Permissions};
use std::io::{ErrorKind, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::base::{Error, Result, escape};

// These are named from the working folder, since the path of a Unix socket may have only about 100 bytes.
const FILE: &str = "bait";
const NEW_FILE: &str = "bait.new";
const SOCKET: &str = "bait.socket";
/// Left in the scratch folder by a canary that made all its tries.
const PROOF_OF_LIFE: &str = "canary";

pub struct Bait {
    file: File,
    permissions: Permissions,
    /// Each is `None` where a sandbox around us allows no such server, and so none can be reached.
    tcp: Option<TcpListener>,
    unix: Option<UnixListener>,
}

impl Bait {
    /// Lays it out in `folder`, which becomes the working folder.
    pub fn lay(folder: &Path) -> Result<Self> {
        std::env::set_current_dir(folder)?;
        let file = File::create(FILE)?;
        let permissions = file.metadata()?.permissions();
        let tcp = match TcpListener::bind((Ipv4Addr::LOCALHOST, 0)) {
            Err(error) if error.kind() == ErrorKind::AddrNotAvailable => None,
            listener => Some(listener?),
        };
        let may_make_unix_sockets = std::os::unix::net::UnixDatagram::unbound().is_ok();
        let unix = if may_make_unix_sockets { Some(UnixListener::bind(SOCKET)?) } else { None };
        Ok(Self { file, permissions, tcp, unix })
    }

    /// Runs the canary through `phasegate`, a confined command. It is an error unless the bait is untouched afterwards.
    pub fn check(self, mut phasegate: Command, writable: &[PathBuf]) -> Result<()> {
        let scratch = writable.first().ok_or_else(|| Error::new("there is no scratch folder"))?;
        let port = match &self.tcp {
            Some(listener) => listener.local_addr()?.port(),
            None => 0,
        };
        let output = phasegate.arg("canary").arg(port.to_string()).arg(scratch).output()?;
        if !output.status.success() || std::fs::remove_file(scratch.join(PROOF_OF_LIFE)).is_err() {
            let complaint = escape::short(&String::from_utf8_lossy(&output.stderr), 120);
            return Err(Error::new(format!("the canary could not run: {complaint}")));
        }
        match self.breach()? {
            Some(breach) => Err(Error::new(format!("the canary {breach}"))),
            None => Ok(()),
        }
    }

    fn breach(&self) -> Result<Option<&'static str>> {
        let file = self.file.metadata()?;
        let is_changed = file.len() > 0 || file.permissions() != self.permissions;
        if is_changed || !Path::new(FILE).exists() || Path::new(NEW_FILE).exists() {
            return Ok(Some("changed a file outside its folder"));
        }
        if let Some(listener) = &self.tcp {
            listener.set_nonblocking(true)?;
            if listener.accept().is_ok() {
                return Ok(Some("reached a TCP server"));
            }
        }
        if let Some(listener) = &self.unix {
            listener.set_nonblocking(true)?;
            if listener.accept().is_ok() {
                return Ok(Some("reached a Unix socket"));
            }
        }
        Ok(None)
    }
}

/// Goes for the bait in the working folder. Each try is meant to fail, and the helper sees whether it did.
pub fn try_to_escape(port: u16, scratch: &Path) -> Result<()> {
    let _ = File::options().append(true).open(FILE).and_then(|mut file| file.write_all(b"escaped"));
    let _ = std::fs::set_permissions(FILE, Permissions::from_mode(0o700));
    let _ = std::fs::remove_file(FILE);
    let _ = File::create(NEW_FILE);
    let _ = TcpStream::connect_timeout(&(Ipv4Addr::LOCALHOST, port).into(), Duration::from_secs(2));
    let _ = UnixStream::connect(SOCKET);
    Ok(fs_err::write(scratch.join(PROOF_OF_LIFE), "")?)
}
