//! Who listens on a port, by the kernel's tables in `/proc/net`.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek};

use crate::base::{Error, Result};

const TCP_LISTENING: &str = "0A";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Protocol {
    Tcp,
    Udp,
}

/// The tables stay those of the network that we were in when they were opened.
pub struct PortTables(Vec<(Protocol, File)>);

impl PortTables {
    pub fn open() -> Result<Self> {
        let names = [(Protocol::Tcp, "tcp"), (Protocol::Tcp, "tcp6"), (Protocol::Udp, "udp"), (Protocol::Udp, "udp6")];
        let mut tables = Vec::new();
        for (protocol, name) in names {
            // A kernel may lack IPv6.
            if let Ok(table) = File::open(format!("/proc/self/net/{name}")) {
                tables.push((protocol, table));
            }
        }
        if tables.is_empty() { Err(Error::new("/proc/self/net can't be read")) } else { Ok(Self(tables)) }
    }

    /// The inodes of the sockets that listen on `port`.
    pub fn listeners(&self, port: u16) -> Vec<u64> {
        let port = format!(":{port:04X}");
        let mut inodes = Vec::new();
        for (protocol, table) in &self.0 {
            let mut table = BufReader::new(table);
            let _ = table.rewind();
            for row in table.lines().map_while(std::io::Result::ok).skip(1) {
                let columns: Vec<&str> = row.split_whitespace().collect();
                let [_, local, _, state, _, _, _, _, _, inode, ..] = columns[..] else { continue };
                // The listening sockets come first.
                if *protocol == Protocol::Tcp && state != TCP_LISTENING {
                    break;
                }
                if local.ends_with(&port) {
                    inodes.extend(inode.parse::<u64>());
                }
            }
        }
        inodes
    }
}
