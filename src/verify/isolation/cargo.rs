//! Cargo builds the copy in a target folder of its own, so the user's next run never gets the copy's programs.

use crate::base::Result;
use crate::verify::rerun_setup::RerunSetup;

const LOCKFILE: &str = "Cargo.lock";

pub fn isolate(setup: &mut RerunSetup) -> Result<()> {
    // A library often has git ignore it, and the copy can't ask the registry for versions.
    for folder in setup.folders() {
        let lockfile = setup.checkout().join(&folder).join(LOCKFILE);
        if lockfile.is_file() {
            setup.copy.add_file(&folder.join(LOCKFILE), &lockfile)?;
        }
    }
    setup.env.extend([("CARGO_NET_OFFLINE", "true".into()), ("RUSTC_WRAPPER", "".into())]);
    Ok(())
}
