use phasegate::plan::render;
use serde_json::Value;

use crate::project::{FEATURE, Project, feature};

#[test]
fn the_graph_marks_done_tasks_and_the_critical_path() {
    let project =
        feature("## Phase 1: A\n- [x] T1 [P] a\n- [ ] T2 [P] b\n## Phase 2: B\n- [ ] T3 [P] c\n- [ ] T4 [P] d\n");
    let drawn = ["text", "mermaid", "dot"].map(|format| project.run(&["graph", FEATURE, "--format", format]).out);
    insta::assert_snapshot!("graphs", drawn.join("\n"));
}

#[test]
fn the_records_have_their_fixed_shapes() {
    let feature = Project::from("feature").edited(crate::project::TASKS, "T002, T003", "T002, T090");
    insta::assert_snapshot!("dimensions", render::dimensions(&feature.load(FEATURE), &feature.check(FEATURE)));
    let design = Project::from("design");
    let passed = render::validation(&design.load("design"), &design.check("design"));
    let design = design.edited("design/tasks/DB-001.md", "[]\nstatus: pending", "[AUTH-001]\n#");
    insta::assert_snapshot!(
        "validation",
        passed + &render::validation(&design.load("design"), &design.check("design"))
    );
}

#[test]
fn a_plan_of_only_documentation_has_no_testability_to_judge() {
    let report =
        feature("- [ ] T001 Explain it in docs/a.md\n").run(&["check", FEATURE, "--strict", "--format", "markdown"]);
    assert!(report.code == 0 && report.out.contains("- Testability: N/A"), "{}", report.out);
}

#[test]
fn a_plans_words_stay_text_in_every_output() {
    const HOSTILE: &str = "a|b \\\" ] <img> %0A {0} \u{1b}[2J";
    let task = format!(
        "---\nid: {}\ndepends_on: [gone]\n---\n# {HOSTILE}\n",
        serde_json::to_string(&format!("{HOSTILE}\n::error::x")).unwrap()
    );
    let project = Project::new().with("tasks/a, b.md", task);
    let output = |command: &str, format: &str| project.run(&[command, "tasks", "--format", format]).out;
    for format in ["human", "markdown", "github", "sarif", "json"] {
        assert!(!output("check", format).contains('\u{1b}'), "{format}");
    }
    assert!(render::dimensions(&project.load("tasks"), &project.check("tasks")).contains(r#"| a\|b \\" ] &lt;img> "#));
    let github = output("check", "github");
    assert!(
        github.lines().all(|line| line.contains(" file=tasks/a%2C b.md,line=")) && github.contains("%250A"),
        "{github}"
    );
    let sarif: Value = serde_json::from_str(&output("check", "sarif")).unwrap();
    let (run, result) = (&sarif["runs"][0], &sarif["runs"][0]["results"][0]);
    assert_eq!(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "tasks/a%2C%20b.md");
    assert_eq!(
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        "unknown-dependency"
    );
    assert!(output("graph", "mermaid").contains("t0[\"a#124;b #92;#34; #93; #60;img#62; "));
    assert!(output("graph", "dot").contains(r#"t0 [label="a|b \\\" ] <img> "#));
    assert!(!output("graph", "text").contains('\u{1b}'));
}
