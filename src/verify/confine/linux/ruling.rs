//! What the supervisor's rules have in common: which calls they select, and what they decide of one.

use std::collections::BTreeMap;

use rustix::io::Errno;
use seccompiler::{SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompRule};

use super::syscalls::Reply;
use crate::base::{Error, Result};
use crate::verify::confine::protocol::Access;

/// For each system call, the rules of which one must match. With no rule, every such call does.
pub type Selection = BTreeMap<i64, Vec<SeccompRule>>;

/// What becomes of one call.
#[derive(PartialEq, Eq)]
pub struct Ruling {
    pub reply: Reply,
    /// Set if only the confinement keeps it from working.
    pub denied: Option<Access>,
}

impl Ruling {
    pub const GO_ON: Self = Self { reply: Reply::GoOn, denied: None };

    pub fn fail(error: Errno) -> Self {
        Self { reply: Reply::Fail(error), denied: None }
    }
}

/// Matches a call by the lower 32 bits of the argument at `index`.
pub fn argument_rule(index: u8, comparison: SeccompCmpOp, value: u64) -> Result<SeccompRule> {
    let condition = SeccompCondition::new(index, SeccompCmpArgLen::Dword, comparison, value).map_err(Error::new)?;
    SeccompRule::new(vec![condition]).map_err(Error::new)
}
