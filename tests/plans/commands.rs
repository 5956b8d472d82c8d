use std::path::Path;

use phasegate::plan::{render, rule_names};
use serde_json::{Value, json};

use crate::project::{FEATURE, Project, TASKS, feature};

const AUTH: &str = "design/tasks/AUTH-001.md";

#[test]
fn the_exit_code_tells_a_pass_a_failure_and_a_wrong_path_apart() {
    let project = feature("- [ ] T001 Build it\n");
    assert_eq!(project.run(&["check", FEATURE]).code, 0);
    assert_eq!(project.run(&["check", FEATURE, "--strict"]).code, 1);
    let missing = project.run(&["check", "nowhere"]);
    assert_eq!((missing.code, missing.err.as_str()), (2, "error: nowhere: no such file or folder\n"));
}

#[test]
fn a_finding_shows_its_line_and_notes_are_summed_up() {
    let project = feature("- [ ] T001 Test it\n- [ ] T002 Test more (depends on T101)\n");
    insta::assert_snapshot!("human", project.run(&["check", TASKS]).out);
}

#[test]
fn json_has_the_tasks_and_the_graph() {
    let output: Value = serde_json::from_str(&Project::from("design").run(&["check", ".", "--json"]).out).unwrap();
    assert_eq!(
        [&output["version"], &output["status"], &output["format"]],
        [&json!(1), &json!("pass"), &json!("taskfolder")]
    );
    assert_eq!(output["tasks"][0]["depends_on"], json!(["DB-001"]));
    assert_eq!(output["critical_path"], json!(["DB-001", "AUTH-001"]));
    assert_eq!(output["parallel_groups"], json!([["DB-001"], ["AUTH-001"]]));
}

#[test]
fn fix_repairs_a_task_file_and_keeps_how_it_was_saved() {
    let project = Project::from("design");
    let good = project.read(AUTH).replace("status: pending\npriority: 2\n", "priority: 2 # soon\nstatus: pending\n");
    let bad = good.replace("id: AUTH-001\n", "").replace("status: pending\n", "").replace("[DB-001]", "[BD-001]");
    let saved = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    project.write(AUTH, saved(&bad));
    let run = project.run(&["check", "design", "--fix"]);
    assert_eq!(run.code, 0, "{}", run.out);
    assert!(run.out.contains("  - depends_on: [BD-001]\n  + depends_on: [DB-001]\n"), "{}", run.out);
    assert_eq!(std::fs::read(project.root.join(AUTH)).unwrap(), saved(&good));
}

#[test]
fn fix_leaves_what_is_uncertain() {
    let uncertain = "- [ ] T002 b\n- [ ] T003 c (depends on T009)\n- [ ] T140 d (depends on T251)\n- [ ] T250 e (depends on T140)\n";
    let project = feature(&format!("-[X] T001 a\n{uncertain}"));
    let run = project.run(&["check", FEATURE, "--fix", "--json"]);
    assert_eq!(project.read(TASKS), format!("- [X] T001 a\n{uncertain}"));
    assert_eq!(serde_json::from_str::<Value>(&run.out).unwrap()["status"], "fail");
    assert!(run.err.starts_with("fixed specs/001-bookmarks/tasks.md:1\n"));
}

#[test]
fn every_rule_explains_itself() {
    let project = Project::new();
    for rule in rule_names() {
        let output: Value = serde_json::from_str(&project.run(&["explain", rule, "--json"]).out).unwrap();
        assert!(output["explanation"].as_str().unwrap().len() > 60, "{rule}");
    }
    let slip = project.run(&["explain", "cycel"]);
    assert!(slip.code == 2 && slip.err.contains("the nearest is cycle"));
}

#[test]
fn the_rules_page_is_current() {
    let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/rules.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&page, render::rules_page()).unwrap();
    }
    assert!(std::fs::read_to_string(page).unwrap() == render::rules_page(), "run this test with UPDATE_DOCS=1");
}
