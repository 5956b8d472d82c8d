use phasegate::plan::{self, CheckOptions, Severity};

use crate::project::{FEATURE, Project, TASKS, feature, found};

#[test]
fn well_written_plans_pass_strict_without_a_finding() {
    for (fixture, path) in [("feature", FEATURE), ("design", "design")] {
        let options = CheckOptions { strict: true, ..CheckOptions::default() };
        assert_eq!(plan::check(&Project::from(fixture).load(path), &options).findings, []);
    }
}

#[test]
fn each_weakness_is_found_at_its_line_and_fails_only_when_strict() {
    for (old, new, rule, expected) in [
        (" in src/link.rs", "", "missing-path", "note 11 T002"),
        ("Implement the store", "Implement the store and add a cache", "multiple-goals", "note 13 T004"),
        ("depends on T002, T003", "depends on the link type", "implicit-dependency", "note 13 T004"),
        (
            "`cargo test search` finds \"Café\" by \"café\" within 100 ms",
            "search works correctly",
            "vague-outcome",
            "note 18 T005",
        ),
        ("Verify: `cargo test search`", "It", "missing-verify", "note 17 T005"),
        ("the link type", "types as needed", "vague-wording", "warning 11 T002"),
        ("title search", "search using a fuzzy library", "vague-wording", "warning 17 T005"),
        ("the link type", "the type, same as above,", "not-self-contained", "note 11 T002"),
        ("Cargo.toml", "Cargo.toml (depends on T004)", "setup-order", "warning 5 T001,T004"),
        (" (FR-002)", "", "requirement-coverage", "warning 14"),
        (", SC-001", "", "requirement-coverage", "note 19"),
    ] {
        let plan = Project::from("feature").edited(TASKS, old, new).load(FEATURE);
        let report = plan::check(&plan, &CheckOptions::default());
        assert_eq!(found(&report, rule), [expected], "{new}");
        assert!(report.passed(), "{new}");
        assert!(!plan::check(&plan, &CheckOptions { strict: true, ..CheckOptions::default() }).passed(), "{new}");
    }
}

#[test]
fn a_story_without_a_task_is_a_warning() {
    let project = Project::from("feature").with(TASKS, "- [ ] T001 [US1] All of FR-001 through FR-003 and SC-001\n");
    assert_eq!(found(&project.check(FEATURE), "requirement-coverage"), ["warning 7"]);
}

#[test]
fn code_and_quotations_are_not_wording() {
    let report =
        feature("- [ ] T001 Replace \"TBD\" and `as needed` in src/a.rs\n  ```\n  // TBD\n  ```\n").check(FEATURE);
    assert!(found(&report, "vague-wording").is_empty());
}

#[test]
fn a_configured_severity_outranks_strict() {
    let plan = feature("- [ ] T001 Build it as needed\n").load(FEATURE);
    let rules = [("vague-wording", None), ("missing-path", Some(Severity::Warning))]
        .map(|(rule, severity)| (rule.to_owned(), severity));
    let report = plan::check(&plan, &CheckOptions { strict: true, rules: rules.into(), ..CheckOptions::default() });
    let findings: Vec<_> = report.findings.iter().map(|finding| (finding.rule, finding.severity)).collect();
    assert_eq!(findings, [("missing-verify", Severity::Error), ("missing-path", Severity::Warning)]);
}
