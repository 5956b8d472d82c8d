//! TypeScript's compiler, and the tools that wrap it.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{BRACKET_LAYOUT, Checker, Layout, Packages, USUAL_LAYOUT};
use crate::verify::folder::Folder;

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Types,
    calls: &["tsc", "vue-tsc", "tsgo"],
    checking_options: &["--noEmit", "--noemit", "-b", "--build"],
    writes_only_output: true,
    option_against_writing: no_emit,
    layouts: &[BRACKET_LAYOUT, USUAL_LAYOUT],
    packages: Packages::Node,
    suppressions: &["@ts-ignore", "@ts-expect-error", "@ts-nocheck"],
    config_files: &["tsconfig"],
    ..Checker::DEFAULT
};

pub const WRAPPERS: Checker = Checker {
    kind: CheckKind::Types,
    calls: &["svelte-check", "astro check", "nuxt typecheck", "nuxi typecheck"],
    layouts: &[Layout::PlaceFirst(r"^(\S.*\.\w+):(\d+):\d+$"), BRACKET_LAYOUT, USUAL_LAYOUT],
    packages: Packages::Node,
    suppressions: &["svelte-ignore"],
    ..Checker::DEFAULT
};

/// With no folder for its output, it writes JavaScript beside the source. Another configuration may name one.
fn no_emit(folder: &Folder, command: &str) -> Option<&'static str> {
    let is_told = command
        .split(' ')
        .any(|word| ["--no", "--out", "-b", "--build", "-p", "--project"].iter().any(|start| word.starts_with(start)));
    let is_set = |word: &&str| folder.mentions("tsconfig.json", word).unwrap_or(true);
    (!is_told && !["noemit", "outdir", "outfile", "extends"].iter().any(is_set)).then_some("--noEmit")
}
