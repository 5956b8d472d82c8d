//! turbo and Nx, whose caches would replay a pass over a file that they don't know to be an input.

use super::{Runner, Text};

pub static RUNNER: Runner = Runner {
    name: "turbo and Nx",
    prepare: |launch| ["TURBO_FORCE", "NX_SKIP_NX_CACHE"].into_iter().for_each(|name| launch.set(name, "true")),
    text: Text {
        replay: &[
            r"^\S*:\S*(?:test|spec|unit|e2e)\S*: cache hit",
            r">>> FULL TURBO",
            r"nx run \S+:\S*test\S* +\[(?:local cache|remote cache|existing outputs match)",
        ],
        ..Text::DEFAULT
    },
    ..Runner::DEFAULT
};
