//! Go's own `vet` and `build`.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::Checker;

pub const VET: Checker = Checker { calls: &["go vet"], stand_ins: &[("go-vet", "go vet ./...")], ..Checker::DEFAULT };

pub const BUILD: Checker = Checker { kind: CheckKind::Build, calls: &["go build"], ..Checker::DEFAULT };
