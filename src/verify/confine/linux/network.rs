//! The supervisor's rules for sockets: a confined process reaches only what a confined process has bound.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::mem::offset_of;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use rustix::io::Errno;
use seccompiler::SeccompCmpOp;

use super::caller::Caller;
use super::files;
use super::ports::PortTables;
use super::ruling::{Ruling, Selection, argument_rule};
use super::syscalls::Reply;
use crate::base::Result;
use crate::verify::confine::Access;

/// The most messages that the kernel takes in one call.
const MAX_MESSAGES: u64 = 1024;

/// The calls that give a socket an address, or name one to send to.
pub fn selection() -> Result<Selection> {
    let has_address = argument_rule(5, SeccompCmpOp::Ne, 0)?;
    let mut selection = Selection::from([(libc::SYS_sendto, vec![has_address])]);
    for number in [libc::SYS_bind, libc::SYS_connect, libc::SYS_sendmsg, libc::SYS_sendmmsg] {
        selection.insert(number, Vec::new());
    }
    Ok(selection)
}

enum Address {
    /// None at all, or the kernel's.
    Harmless,
    Internet(SocketAddr),
    UnixPath(PathBuf),
    /// A Unix socket's name that is no file.
    UnixAbstract(Vec<u8>),
    Unknown,
}

pub struct NetworkRules {
    /// The command has a network namespace, in which the kernel keeps it from the user's ports.
    is_isolated: bool,
    users_ports: PortTables,
    /// Sockets in the user's network, for asking whether that has a route. Nothing is sent on them.
    route_finders: Vec<UdpSocket>,
    confined_inodes: HashSet<u64>,
    confined_ports: HashSet<u16>,
    confined_paths: HashSet<PathBuf>,
    confined_names: HashSet<Vec<u8>>,
}

impl NetworkRules {
    pub fn new(is_isolated: bool) -> Result<Self> {
        let families = [rustix::net::AddressFamily::INET, rustix::net::AddressFamily::INET6];
        let open = |family| {
            let flags = rustix::net::SocketFlags::CLOEXEC;
            rustix::net::socket_with(family, rustix::net::SocketType::DGRAM, flags, None).ok().map(UdpSocket::from)
        };
        Ok(Self {
            is_isolated,
            users_ports: PortTables::open()?,
            route_finders: families.into_iter().filter_map(open).collect(),
            confined_inodes: HashSet::new(),
            confined_ports: HashSet::new(),
            confined_paths: HashSet::new(),
            confined_names: HashSet::new(),
        })
    }

    /// `None` for a call that is not about sockets.
    pub fn judge(&mut self, number: i64, arguments: &[u64; 6], caller: &Caller) -> Option<Ruling> {
        let addresses = match number {
            libc::SYS_bind | libc::SYS_connect => vec![read_address(caller, arguments[1], arguments[2] as u32)],
            libc::SYS_sendto => vec![read_address(caller, arguments[4], arguments[5] as u32)],
            libc::SYS_sendmsg => vec![recipient(caller, arguments[1])],
            libc::SYS_sendmmsg => {
                let header = |index: u64| arguments[1].wrapping_add(index * size_of::<libc::mmsghdr>() as u64);
                (0..arguments[2].min(MAX_MESSAGES)).map(|index| recipient(caller, header(index))).collect()
            }
            _ => return None,
        };
        self.confined_inodes.extend(socket_inode(caller, arguments[0] as i32));
        for address in addresses {
            if number == libc::SYS_bind {
                self.note_bound(address);
                continue;
            }
            let ruling = self.judge_destination(address);
            if ruling != Ruling::GO_ON {
                return Some(ruling);
            }
        }
        Some(Ruling::GO_ON)
    }

    fn note_bound(&mut self, address: Address) {
        match address {
            // Where a socket is already, binding fails, and that one stays the user's.
            Address::UnixPath(path) if !path.exists() => {
                self.confined_paths.insert(path);
            }
            Address::UnixAbstract(name) if self.is_isolated || !is_abstract_name_taken(&name) => {
                self.confined_names.insert(name);
            }
            _ => {}
        }
    }

    fn judge_destination(&mut self, address: Address) -> Ruling {
        let refused = |access: Access| Ruling { reply: Reply::Fail(Errno::CONNREFUSED), denied: Some(access) };
        match address {
            Address::Harmless => Ruling::GO_ON,
            Address::Unknown => Ruling::fail(Errno::ACCESS),
            Address::Internet(address) => self.judge_internet(address),
            Address::UnixAbstract(name) if self.confined_names.contains(&name) => Ruling::GO_ON,
            Address::UnixAbstract(name) => {
                refused(Access::UnixSocket(format!("@{}", String::from_utf8_lossy(&name)).into()))
            }
            Address::UnixPath(path) if self.confined_paths.contains(&path) => Ruling::GO_ON,
            Address::UnixPath(path) => match path.metadata() {
                Ok(found) if found.file_type().is_socket() => refused(Access::UnixSocket(path)),
                Ok(_) => Ruling::fail(Errno::CONNREFUSED),
                Err(_) => Ruling::fail(Errno::NOENT),
            },
        }
    }

    fn judge_internet(&mut self, address: SocketAddr) -> Ruling {
        let host = address.ip().to_canonical();
        let (error, is_reachable_unconfined) = if host.is_loopback() || host.is_unspecified() {
            // Resolvers connect to port 0 to sort addresses.
            if address.port() == 0 || self.is_confined_port(address.port()) {
                return Ruling::GO_ON;
            }
            (Errno::CONNREFUSED, !self.users_ports.listeners(address.port()).is_empty())
        } else {
            (Errno::NETUNREACH, self.user_has_route(SocketAddr::new(host, address.port())))
        };
        Ruling {
            // The kernel's own refusal reads exactly as it does in the real run.
            reply: if self.is_isolated { Reply::GoOn } else { Reply::Fail(error) },
            denied: is_reachable_unconfined.then_some(Access::Network(address)),
        }
    }

    fn is_confined_port(&mut self, port: u16) -> bool {
        if !self.confined_ports.contains(&port) {
            let listeners = PortTables::open().map(|tables| tables.listeners(port)).unwrap_or_default();
            if listeners.is_empty() || !listeners.iter().all(|inode| self.confined_inodes.contains(inode)) {
                return false;
            }
            self.confined_ports.insert(port);
        }
        true
    }

    fn user_has_route(&self, address: SocketAddr) -> bool {
        self.route_finders.iter().any(|socket| {
            let has_route = socket.connect(address).is_ok();
            let _ = rustix::net::connect_unspec(socket);
            has_route
        })
    }
}

fn is_abstract_name_taken(name: &[u8]) -> bool {
    let table = std::fs::read("/proc/self/net/unix").unwrap_or_default();
    let shown: Vec<u8> = name.iter().map(|byte| if *byte == 0 { b'@' } else { *byte }).collect();
    memchr::memmem::find(&table, &[b" @", shown.as_slice(), b"\n"].concat()).is_some()
}

fn socket_inode(caller: &Caller, descriptor: i32) -> Option<u64> {
    caller.open_file(descriptor)?.to_str()?.strip_prefix("socket:[")?.strip_suffix(']')?.parse().ok()
}

/// The address in the `msghdr` at `header`.
fn recipient(caller: &Caller, header: u64) -> Address {
    let read = || {
        let bytes = caller.bytes_at(header, size_of::<libc::msghdr>())?;
        let pointer = u64::from_ne_bytes(field(&bytes, offset_of!(libc::msghdr, msg_name))?);
        let length = u32::from_ne_bytes(field(&bytes, offset_of!(libc::msghdr, msg_namelen))?);
        Some(read_address(caller, pointer, length))
    };
    read().unwrap_or(Address::Unknown)
}

fn read_address(caller: &Caller, pointer: u64, length: u32) -> Address {
    if pointer == 0 || length == 0 {
        return Address::Harmless;
    }
    let length = (length as usize).min(size_of::<libc::sockaddr_storage>());
    caller.bytes_at(pointer, length).and_then(|bytes| parse_address(&bytes, caller)).unwrap_or(Address::Unknown)
}

fn parse_address(bytes: &[u8], caller: &Caller) -> Option<Address> {
    let internet = |host: IpAddr| {
        let port = u16::from_be_bytes(field(bytes, offset_of!(libc::sockaddr_in, sin_port))?);
        Some(Address::Internet(SocketAddr::new(host, port)))
    };
    match i32::from(u16::from_ne_bytes(field(bytes, 0)?)) {
        libc::AF_UNSPEC | libc::AF_NETLINK => Some(Address::Harmless),
        libc::AF_INET => internet(Ipv4Addr::from(field(bytes, offset_of!(libc::sockaddr_in, sin_addr))?).into()),
        libc::AF_INET6 => internet(Ipv6Addr::from(field(bytes, offset_of!(libc::sockaddr_in6, sin6_addr))?).into()),
        libc::AF_UNIX => match bytes.get(offset_of!(libc::sockaddr_un, sun_path)..)? {
            [0, name @ ..] => Some(Address::UnixAbstract(name.to_vec())),
            padded => {
                let path = Path::new(OsStr::from_bytes(padded.split(|byte| *byte == 0).next()?));
                let path = caller.absolute(libc::AT_FDCWD, path)?;
                Some(Address::UnixPath(files::resolve(&path, true).unwrap_or(path)))
            }
        },
        _ => None,
    }
}

fn field<const LENGTH: usize>(bytes: &[u8], offset: usize) -> Option<[u8; LENGTH]> {
    bytes.get(offset..)?.first_chunk().copied()
}
