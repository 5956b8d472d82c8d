use crate::shop::Said::{Deny, Remark};
use crate::shop::{SHIP, STATE, Shop, TASKS};

const PHASES: &str =
    "## Phase 1: Setup\n\n- [x] T001 Add a.py\n\n## Phase 2: Cart\n\n- [ ] T002 Add b.py\n- [ ] T003 Add c.py\n";
const SPECS: &str = "# ours\nspecs_status:\n  SPEC-000: {status: completed}\n  SPEC-001: {status: in_progress} # now\n  SPEC-002: {title: Tax, depends_on: [SPEC-000]}\n  SPEC-003: {dependencies: [SPEC-001]}\n";

#[test]
fn the_briefing_has_what_applies() {
    let shop = Shop::planned();
    let spec = "---\ndeliverable_types: [document, research]\nui_scope: frontend\n---\n## Visual Reference\n- ![a](a.png)\n- `b.png`\n- https://example.com/c\n- Calm and grey\n";
    shop.put("specs/001-cart/spec.md", spec)
        .put("specs/001-cart/a.png", "")
        .put(TASKS, PHASES)
        .put(".design-state.yaml", SPECS);
    shop.put(".specify/memory/constitution.md", "Money is in cents.")
        .put("docs/solutions/patterns/critical-patterns.md", "")
        .put("docs/solutions/db/locks.md", "");
    shop.run_with(&["checkpoint", "build", "--context", "## Cents\nare whole."]).is(0, "");
    insta::assert_snapshot!(shop.run("build start").is(0, "").out);
    assert!(!shop.run("build start").out.contains("register"));
}

#[test]
fn a_fault_is_named_and_the_rest_of_the_briefing_appears() {
    let shop = Shop::unplanned();
    shop.put("specs/001-cart/spec.md", "---\ntitle: x\ndeliverable_types: [documnet]\n---\n")
        .put(".claude-checkpoint.md", "---\na: 1\nb: c: d\n---\n");
    shop.put(".design-state.yaml", "specs_status:\n  - id: A\n    depends_on: [B]\n  - id: B\n    depends_on: [A]\n");
    let briefing =
        shop.run("build start").is(0, "spec.md:3: unknown deliverable type `documnet`; did you mean `document`?");
    briefing
        .is(0, ".claude-checkpoint.md:3: invalid YAML")
        .is(0, ".design-state.yaml:2: the specs form a cycle: A -> B -> A")
        .is(0, "defaults to code")
        .is(0, "/phasegate:skip plan");
}

#[test]
fn steps_follow_the_ticks() {
    let shop = Shop::planned();
    shop.put(TASKS, PHASES).run("build start");
    assert_eq!(shop.read(STATE), "steps:\n  1: completed\n  2: pending\n");
    shop.put("a.py", "").put("b.py", "").write(TASKS, &PHASES.replacen("[ ]", "[x]", 1)).passes();
    assert_eq!(shop.read(STATE), "steps:\n  1: completed\n  2: in_progress\n");
}

#[test]
fn build_finish_needs_evidence_and_keeps_the_users_file_as_it_is() {
    let shop = Shop::planned();
    shop.put(STATE, "\u{feff}# ours\r\nowner: a # team\r\n").sh(&format!("chmod 640 {STATE}"));
    shop.run("build finish").is(1, "run `phasegate verify`");
    assert!(!shop.has(".claude-checkpoint.md"));
    shop.run("verify");
    shop.run("build finish").is(0, "/clear").is(0, "only 0 of 1 tasks");
    assert!(shop.read(STATE).starts_with("\u{feff}# ours\r\nowner: a # team\r\nbuild_gate:\r\n  status: COMPLETE\r\n"));
    assert!(shop.sh(&format!("ls -l {STATE}")).starts_with("-rw-r-----"));
    assert_eq!(shop.sh("git diff --cached --name-only"), format!("{STATE}\n"));
    assert!(
        shop.read(".claude-checkpoint.md").contains("next_phase: 4-review\n")
            && shop.read(".claude-checkpoint.md").contains("clear_recommended: true")
    );
    shop.review("status: pass");
    shop.run("build finish").is(0, "Next: /phasegate:finalize");
}

#[test]
fn a_session_starts_with_a_short_summary() {
    let shop = Shop::planned();
    shop.run_with(&["checkpoint", "2-plan", "--context", &"Cents. ".repeat(900)]);
    let summary = shop.start().is(Remark, "next is T001").is(Remark, "Cents.").text;
    assert!(summary.chars().count() < 2_500 && !summary.contains("another branch"));
    shop.sh("git checkout -q main");
    shop.start().is(Remark, "from another branch, 001-cart");
}

#[test]
fn a_finalized_feature_is_gated_on_its_own_branch_only() {
    Shop::planned().run("finalize").is(1, "tests gate");
    let shop = Shop::reviewed();
    shop.put(".design-state.yaml", SPECS)
        .put(".active-spec", "SPEC-001")
        .run("activate")
        .is(0, "Wave 2\n  SPEC-003 (after SPEC-001)");
    shop.run("finalize").is(0, "| review | pass |");
    assert_eq!(shop.read(".design-state.yaml"), SPECS.replace("in_progress", "completed"));
    shop.sh("git add -A && git commit -qm Cart");
    shop.put("src/cart.py", "a fix").may_run(SHIP).is(Deny, "");
    assert_eq!(shop.status()["feature"]["id"], "001-cart");
    shop.sh("git checkout -qf main && git merge -q 001-cart");
    assert!(shop.status()["feature"].is_null());
}

#[test]
fn journals_and_statuses_span_projects_and_survive_a_move() {
    let shop = Shop::planned();
    shop.put("../second/.phasegate.yaml", "").put("../third/.phasegate.yaml", "");
    shop.run_with(&["journal", "Use cents\n## not floats"]).is(0, "specs/001-cart/journal.md");
    shop.at("../second").run("journal Keep it small").is(0, ".dev/journal.md");
    [".", "../second", "../third", "."]
        .iter()
        .for_each(|folder| drop(shop.at(folder).run("register").is(0, "projects.yaml")));
    shop.sh("mv ../third ../moved");
    let projects = shop.run("status --all --json").is(0, "").json()["projects"].clone();
    assert!(
        projects.as_array().unwrap().len() == 3
            && projects[0]["feature"]["id"] == "001-cart"
            && projects[2]["error"].is_string()
    );
    let entries = shop.run("journal --all --json").is(0, "has moved").json()["entries"].clone();
    let mut texts: Vec<&str> =
        entries.as_array().unwrap().iter().map(|entry| entry["text"].as_str().unwrap()).collect();
    texts.sort_unstable();
    assert_eq!(texts, ["Keep it small", "Use cents\n## not floats"]);
}

#[test]
fn status_reads_well() {
    let shop = Shop::reviewed();
    shop.put(TASKS, PHASES).put("src/cart.py", "bug").run("verify");
    insta::assert_snapshot!(shop.run("status").out + &shop.run("status --line").out);
}

#[test]
fn a_journal_entry_and_a_checkpoints_context_read_back_as_they_were_given() {
    let (shop, text) = (Shop::planned(), "<b> is bold\n## Why\n```\ngrep '\\#' a\n```\n---\nend");
    shop.run_with(&["journal", text]).is(0, "");
    assert_eq!(shop.run("journal --json").json()["entries"][0]["text"], text);
    shop.run_with(&["checkpoint", "plan", "--context", text]).is(0, "");
    shop.run("build start").is(0, text);
}
