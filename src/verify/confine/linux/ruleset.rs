//! The Landlock layer.

use std::path::PathBuf;

use landlock::{
    ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, RulesetStatus, Scope, path_beneath_rules,
};

use crate::base::{Error, Result};

/// Writing to these changes nothing of the user's.
const DEVICES: [&str; 8] =
    ["/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/tty", "/dev/ptmx", "/dev/pts"];

/// Keeps this thread's writes in `writable`, as far as the kernel can. False if it has no Landlock.
pub fn restrict_writes(writable: &[PathBuf]) -> Result<bool> {
    let restrict = || -> std::result::Result<RulesetStatus, RulesetError> {
        let writes = AccessFs::from_write(ABI::V3);
        let status = Ruleset::default()
            .handle_access(writes)?
            .scope(Scope::Signal)?
            .create()?
            .add_rules(path_beneath_rules(writable, writes))?
            .add_rules(path_beneath_rules(DEVICES, AccessFs::WriteFile | AccessFs::Truncate))?
            .restrict_self()?;
        Ok(status.ruleset)
    };
    Ok(restrict().map_err(Error::new)? != RulesetStatus::NotEnforced)
}
