use serde_json::json;

use crate::shop::Said::{Ask, Deny, Remark};
use crate::shop::{PLAN, Shop};

fn spec_kit(folders: &[&str]) -> Shop {
    let shop = Shop::empty();
    shop.put(".specify/memory/constitution.md", "");
    folders.iter().for_each(|folder| _ = shop.put(&format!("specs/{folder}/spec.md"), "# Spec\n"));
    shop.sh("git init -qb main && git add -A && git commit -qm Start");
    shop
}

fn active(shop: &Shop) -> String {
    shop.status()["feature"]["id"].as_str().unwrap_or("none").to_owned()
}

#[test]
fn each_way_of_naming_a_feature_outranks_the_next() {
    let shop = spec_kit(&["001-a", "002-b", "003-c", "004-d", "elsewhere"]);
    shop.may_write("a.py").passes();
    assert!(active(&shop) == "none");
    assert_eq!(active(shop.put("design/spec/overview.md", "")), "design");
    shop.sh("git checkout -qb 001-a");
    assert_eq!(active(&shop), "001-a");
    assert_eq!(active(shop.put(".active-spec", "\u{feff}\r\nspec-2\r\n")), "002-b");
    assert_eq!(
        active(shop.put(".design-state.yaml", "specs_status:\n  SPEC-002: {specs_dir: specs/elsewhere}\n")),
        "elsewhere"
    );
    shop.run("activate 3").is(0, "003-c");
    assert_eq!(active(&shop), "003-c");
    assert_eq!(active(&shop.with_env("SPECIFY_FEATURE_DIRECTORY", "specs/004-d")), "004-d");
    shop.run("activate 004-e").is(0, "004-d");
    shop.run("activate elswhere").is(2, "did you mean elsewhere");
}

#[test]
fn branches_name_features_but_tickets_do_not() {
    let shop = spec_kit(&["012-cart", "1024-big", "20260302-140509-tax", "20260302-150000-fee"]);
    for (branch, expected) in [
        ("feature/spec-012-basket", "012-cart"),
        ("ana/012-other-words", "012-cart"),
        ("1024-big", "1024-big"),
        ("20260302-140509-vat", "20260302-140509-tax"),
        ("fix/12-typo", "none"),
        ("JIRA-1024", "none"),
    ] {
        shop.sh(&format!("git checkout -qb {branch}"));
        assert_eq!(active(&shop), expected, "{branch}");
    }
}

#[test]
fn of_the_branch_and_feature_json_the_more_recent_wins() {
    let shop = spec_kit(&["001-a", "002-b"]);
    assert_eq!(active(shop.put(".specify/feature.json", r#"{"feature_directory": "specs/009-gone"}"#)), "none");
    shop.put(".specify/feature.json", r#"{"feature_directory": "specs/002-b"}"#)
        .sh("sleep 0.05; git checkout -qb 001-a; sleep 0.05");
    shop.run("status").is(0, "the branch, set more recently than .specify/feature.json, which names 002-b");
    shop.sh("touch .specify/feature.json");
    assert_eq!(active(&shop), "002-b");
}

#[test]
fn two_folders_with_one_number_are_never_guessed_between() {
    let shop = spec_kit(&["007-a", "007-b"]);
    shop.put("specs/007-a/tasks.md", PLAN)
        .put(".active-spec", "SPEC-007")
        .may_write("a.py")
        .is(Deny, "specs/007-a or specs/007-b");
    shop.run("activate SPEC-007").is(2, "ambiguous");
    shop.run("activate 007-a").is(0, "");
    shop.may_write("a.py").passes();
}

#[test]
fn other_toolkits_plans_are_gated_after_init() {
    for (path, text, format) in [
        (".kiro/specs/cart/tasks.md", "- [ ] 1. Add the cart\n", "kiro"),
        ("openspec/changes/cart/tasks.md", "## 1. Cart\n- [ ] 1.1 Add the cart\n", "openspec"),
        ("docs/superpowers/plans/cart.md", "### Task 1: Cart\n\n- [ ] Add it\n", "superpowers"),
        (".planning/phases/01-cart/01-01-PLAN.md", "<task>\n<name>Add the cart</name>\n</task>\n", "gsd"),
    ] {
        let shop = Shop::bare();
        shop.may_write("a.py").is(Deny, "");
        shop.write(path, text);
        shop.may_write("a.py").passes();
        assert_eq!(shop.status()["feature"]["format"], format);
        shop.put(path, text.replace("[ ]", "[x]")).may_write("a.py").passes();
        shop.put(path, text).put("docs/plans/second.md", "### Task 1: Tax\n");
        shop.sh("rm -r .phasegate && git init -qb main && git add -A && git commit -qm Start");
        shop.may_write("a.py").is(Deny, "ambiguous");
    }
}

#[test]
fn a_plan_mode_plan_is_saved_and_moves_to_a_new_branch() {
    let approve = |shop: &Shop, plan: &str| {
        shop.event("PostToolUse", json!({"tool_name": "ExitPlanMode", "tool_response": {"plan": plan}}))
            .is(Remark, ".dev/plans/")
    };
    let shop = Shop::unplanned();
    approve(&shop, "# For the feature\n\n1. Add it\n");
    assert_eq!((active(&shop).as_str(), shop.state("plan").as_str()), ("001-cart", "pass"));

    shop.sh("git checkout -q main");
    approve(&shop, "# First\n\n1. Add it\n");
    approve(&shop, "# ../Second: try\n\nJust add it to src/cart.py.\n");
    shop.sh("git checkout -qb anything");
    shop.may_write("a.py").passes();
    assert!(active(&shop).ends_with("-second-try"));
    shop.sh("git checkout -q main");
    shop.may_write("a.py").is(Deny, "");
}

#[test]
fn the_feature_comes_along_to_a_detached_head_and_is_not_removed_unasked() {
    let shop = spec_kit(&["001-a"]);
    shop.put(".specify/feature.json", r#"{"feature_directory": "specs/001-a"}"#);
    for command in ["rm .specify/feature.json", "rm -rf .specify"] {
        shop.may_run(command).is(Ask, "gates would be idle");
    }
    shop.sh("rm .specify/feature.json && phasegate activate 1 && git checkout -q --detach");
    assert_eq!(active(&shop), "001-a");
}

fn steps(name: &str) -> String {
    format!("# Plan\n\n### Task 1: Add {name}\n\n**Files:**\n- Create: `src/{name}.py`\n\n- [ ] **Step 1: Write it**\n")
}

fn opted_in() -> Shop {
    let shop = Shop::bare();
    shop.sh("git init -qb main && git add -A && git commit -qm Start");
    shop
}

#[test]
fn the_plan_that_the_branch_last_worked_on_is_active() {
    let shop = opted_in();
    shop.put("docs/plans/a.md", steps("a"))
        .put("docs/plans/b.md", steps("b"))
        .commit()
        .sh("git checkout -qb claude/fix-Xy7");
    shop.may_write("x.py").is(Deny, "ambiguous");
    shop.write("docs/plans/b-design.md", "# Design\n\nWhy it is so.\n");
    shop.may_write("x.py").is(Deny, "ambiguous");
    shop.write("docs/plans/b.md", &steps("b").replace("[ ]", "[x]"));
    shop.may_write("x.py").passes();
    shop.commit()
        .put("docs/plans/c.md", steps("c"))
        .commit()
        .sh("git clone -q . ../clone && git -C ../clone branch main origin/main");
    shop.sh("git -C ../clone remote set-head origin main");
    assert_eq!(active(&shop.at("../clone")), "c");
}

#[test]
fn a_plan_that_was_built_without_a_tick_covers_no_new_work() {
    let shop = opted_in();
    shop.put("docs/plans/tax.md", steps("tax")).commit().put("src/tax.py", "").commit().sh("git checkout -qb login");
    shop.may_write("src/login.py").is(Deny, "no plan");
    shop.run("activate docs/plans/tax.md").is(0, "");
    shop.may_write("src/login.py").passes();
}

#[test]
fn a_finished_feature_stays_active_only_on_the_base_where_it_was() {
    let shop = spec_kit(&["001-a"]);
    shop.put(".specify/feature.json", r#"{"feature_directory": "specs/001-a"}"#).write("specs/001-a/tasks.md", PLAN);
    shop.put("specs/001-a/tasks.md", PLAN.replace("[ ]", "[x]"))
        .commit()
        .sh("git clone -q . ../clone && git branch other");
    assert_eq!([active(&shop), active(&shop.at("../clone"))], ["001-a", "none"]);
    shop.sh("git checkout -q other");
    assert_eq!(active(&shop), "none");
}

#[test]
fn a_branch_names_the_folder_that_has_its_name() {
    let shop = spec_kit(&["SHOP-123-cart", "001-a"]);
    for (branch, expected) in [("feature/SHOP-123-cart", "SHOP-123-cart"), ("worktree-spec-001", "001-a")] {
        shop.sh(&format!("git checkout -qb {branch}"));
        assert_eq!(active(&shop), expected);
    }
}

#[test]
fn plans_are_found_in_more_places_and_an_archived_change_stays() {
    let gsd = "<task>\n<name>Add the cart</name>\n</task>\n";
    for (path, text) in [
        (".planning/quick/001-round/001-PLAN.md", gsd),
        (".planning/workstreams/web/phases/01-cart/01-01-PLAN.md", gsd),
        ("_bmad-output/implementation-artifacts/1-1-cart.md", "# Story\n\n- [ ] Add the cart\n"),
        ("rfcs/cart/tasks.md", PLAN),
    ] {
        let shop = opted_in();
        shop.configure("plans: [rfcs/]").write(path, text);
        shop.may_write("a.py").passes();
    }
    let shop = opted_in();
    shop.sh("git checkout -qb work");
    shop.write("openspec/changes/cart/tasks.md", "## 1. Cart\n- [x] 1.1 Add the cart\n");
    shop.bash("mkdir openspec/changes/archive && mv openspec/changes/cart openspec/changes/archive/2026-03-02-cart");
    shop.may_write("a.py").passes();
    assert_eq!(active(&shop), "cart");
}

#[test]
fn the_projects_own_template_is_no_plan_in_any_language() {
    let template = "# Plan: [NAME]\n\n## Vorgehen\n\nBeschreibe hier das Vorgehen und jeden Dienst.\n";
    let shop = Shop::unplanned();
    shop.put(".specify/templates/plan-template.md", template)
        .put("specs/001-cart/plan.md", template.replace("[NAME]", "Korb"));
    shop.may_write("a.py").is(Deny, "template");
    shop.put("specs/001-cart/plan.md", format!("{template}\nDer Korb summiert Preise.\n")).may_write("a.py").passes();
    let shop = opted_in();
    shop.put("openspec/changes/a/tasks.md", "## 1. <!-- group -->\n\n- [ ] 1.1 <!-- task -->\n")
        .may_write("a.py")
        .is(Deny, "");
}

#[test]
fn housekeeping_needs_no_plan_but_is_content() {
    let shop = Shop::unplanned();
    for free in [".gitignore", "web/.prettierignore", "LICENSE-MIT", "docs/roadmap.yaml", ".flow/state.json"] {
        shop.may_write(free).passes();
    }
    for held in [".github/workflows/test.yml", ".env.example", "src/license.py", "src/docs/api.py"] {
        shop.may_write(held).is(Deny, "");
    }
    shop.run("verify").is(0, "pass");
    assert_eq!(shop.put("LICENSE", "MIT").state("tests"), "stale");
}
