//! The builds of JavaScript's frameworks, where CI calls them by themselves.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{BRACKET_LAYOUT, Checker, Packages, USUAL_LAYOUT};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Build,
    calls: &["vite build", "next build", "nuxt build", "astro build", "ng build", "nest build"],
    layouts: &[BRACKET_LAYOUT, USUAL_LAYOUT],
    packages: Packages::Node,
    ..Checker::DEFAULT
};
