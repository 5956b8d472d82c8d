//! A package with no `test` script, but with one under another usual name, as Vue's scaffold has.

use super::npm;
use crate::verify::runner::Runner;

pub const RUNNER: Runner = Runner {
    name: "npm, by another script",
    detect: |folder| {
        for name in ["test:unit", "test:ci", "test:run"] {
            if let Some(suite) = npm::of_script(folder, name)? {
                return Ok(Some(suite));
            }
        }
        Ok(None)
    },
    ..npm::JAVASCRIPT
};
