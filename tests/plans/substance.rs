use phasegate::plan::Substance::{Absent, Empty, Real, Template};

use crate::project::{FEATURE, Project, TASKS, feature};

const PLAN: &str = "specs/001-bookmarks/plan.md";
const BLANK_PLAN: &str = "# Implementation Plan: Bookmarks\n\n**Branch**: `001-bookmarks` | **Date**: 2026-03-02\n\n\
    ## Summary\n\n[What the feature needs]\n\n## Technical Context\n\n**Language/Version**: [e.g., Go]\n\
    **Storage**: [if any]\n**Testing**: NEEDS CLARIFICATION\n**Platform**: [e.g., Linux]\n**Scale**: [how large]\n\n\
    ## Constitution Check\n\n- [ ] Is it simple?\n\n## Project Structure\n\n```\nsrc/\n```\n";
const BLANK_TASKS: &str = "# Tasks: Bookmarks\n- [ ] T001 Lay out the folders\n- [ ] T002 Start a [language] project\n\
    - [ ] T003 Model [Entity1] in src/[entity1].py\n- [ ] TXXX Tidy up\n";

#[test]
fn a_plan_is_real_once_someone_has_written_in_it() {
    for (text, substance) in [
        ("", Empty),
        ("# Plan\n\n<!-- later -->\n## Summary\n---\n", Empty),
        ("# Plan\n\nTODO\n", Template),
        (BLANK_PLAN, Template),
        (&BLANK_PLAN.replace("[e.g., Go]", "Rust"), Template),
        (&BLANK_PLAN.replace("[What the feature needs]", "Links go in one JSON file."), Real),
        (&format!("{BLANK_PLAN}## Approach\nOne JSON file.\n"), Real),
        ("# Plan\nKeep links in one JSON file.\n", Real),
    ] {
        assert_eq!(Project::new().with(PLAN, text).load(FEATURE).substance, substance, "{text}");
    }
}

#[test]
fn sample_tasks_are_a_template_and_route_parameters_are_not() {
    assert_eq!(feature(BLANK_TASKS).load(FEATURE).substance, Template);
    assert_eq!(feature("- [ ] T001 Add app/[name]/page.tsx\n").load(FEATURE).substance, Real);
}

#[test]
fn a_real_plan_is_read_while_the_tasks_are_unfilled() {
    let plan = Project::from("feature").with(TASKS, BLANK_TASKS).load(FEATURE);
    assert_eq!((plan.substance, plan.file.as_str()), (Real, PLAN));
}

#[test]
fn a_folder_without_a_plan_is_absent_and_says_where_it_looked() {
    let project =
        Project::new().with("specs/001-bookmarks/spec.md", "A spec.").with("design/spec/overview.md", "A design.");
    for (path, looked_for) in
        [(FEATURE, TASKS), (FEATURE, PLAN), ("design", "design/tasks"), (".kiro/specs/a", ".kiro/specs/a/tasks.md")]
    {
        let plan = project.load(path);
        assert_eq!(plan.substance, Absent);
        assert!(plan.inputs.contains(&project.root.join(looked_for)), "{looked_for}");
    }
}

#[test]
fn with_nothing_to_check_there_is_one_finding() {
    for (text, rule) in [("\n", "empty-plan"), (BLANK_TASKS, "unfilled-template"), ("Just prose.\n```\n", "no-tasks")] {
        let report = feature(text).check(FEATURE);
        assert_eq!(report.findings.iter().map(|finding| finding.rule).collect::<Vec<_>>(), [rule]);
        assert!(!report.passed());
    }
}
