//! Gradle's and Maven's builds, without the tests that they would run too.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout};

pub const GRADLE: Checker = Checker {
    kind: CheckKind::Build,
    calls: &["gradle build", "gradlew build", "gradle assemble", "gradlew assemble"],
    rewriting: &[("build", "assemble")],
    writes_only_output: true,
    suppressions: &["@SuppressWarnings", "@Suppress("],
    ..Checker::DEFAULT
};

pub const MAVEN: Checker = Checker {
    kind: CheckKind::Build,
    calls: &["mvn package", "mvnw package", "mvn compile", "mvnw compile"],
    rewriting: &[("package", "compile")],
    writes_only_output: true,
    layouts: &[Layout::OneLine(r"^\[ERROR\] (\S.*?):\[(\d+),\d+\] (.*)$")],
    ..Checker::DEFAULT
};
