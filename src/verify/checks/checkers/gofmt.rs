//! gofmt and the tools that take its options. They list the files that they would change.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout, USUAL_LAYOUT};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["gofmt", "gofumpt", "goimports"],
    rewriting: &[("-w", "")],
    checking_options: &["-l", "-d"],
    stand_ins: &[("go-fmt", "gofmt -l ."), ("go fmt", "gofmt -l .")],
    layouts: &[Layout::OneLine(r"^(?:\+\+\+ )?(\S+\.go)$"), USUAL_LAYOUT],
    only_prints: true,
    ..Checker::DEFAULT
};
