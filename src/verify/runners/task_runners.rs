//! turbo and Nx, whose caches would replay a pass over a file that they don't know to be an input.

use crate::verify::runner::{OutputSyntax, Runner};

pub const RUNNER: Runner = Runner {
    name: "turbo and Nx",
    prepare: |invocation| {
        invocation.set_env("TURBO_FORCE", "true");
        invocation.set_env("NX_SKIP_NX_CACHE", "true");
    },
    output: &OutputSyntax {
        cache_hit: &[
            r"^\S*:\S*(?:test|spec|unit|e2e)\S*: cache hit",
            r">>> FULL TURBO",
            r"nx run \S+:\S*test\S* +\[(?:local cache|remote cache|existing outputs match)",
        ],
        ..OutputSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};
