use serde_json::json;

use crate::shop::Said::{Ask, Deny, Remark};
use crate::shop::{PLAN, SHIP, STATE, Shop, TASKS};

const CYCLE: &str = "- [ ] T001 Add a.py (depends on T002)\n- [ ] T002 Add b.py (depends on T001)\n";

#[test]
fn a_project_that_has_not_opted_in_hears_nothing_and_gets_no_file() {
    let shop = Shop::empty();
    shop.start().passes();
    shop.write("a.py", "").passes();
    shop.may_run(SHIP).passes();
    shop.typed("skip", "plan").passes();
    shop.review("status: pass").passes();
    shop.stop().passes();
    assert_eq!(shop.sh("ls -A"), "a.py\n");
    shop.run("status").is(2, "phasegate init");
    shop.run("init").is(0, "the gates now hold");
    shop.may_write("a.py").is(Deny, "no plan");
}

#[test]
fn source_waits_for_a_plan_and_nothing_else_does() {
    let shop = Shop::unplanned();
    shop.may_write("src/new.py").is(Deny, "Next: write specs/001-cart/plan.md");
    shop.tool("NotebookEdit", json!({"notebook_path": shop.root.join("a.ipynb")})).is(Deny, "a.ipynb");
    shop.tool("Monitor", json!({"command": "tail -f x > src/out.py"})).is(Deny, "src/out.py");
    for free in [
        TASKS,
        "specs/001-cart/contracts/api.yaml",
        "README.md",
        "build/a.js",
        "a.log",
        ".claude/settings.json",
        ".dev/a.txt",
        "../a.py",
    ] {
        shop.may_write(free).passes();
    }
    shop.may_write("specs/models/cart_spec.rb").is(Deny, "cart_spec.rb");
    shop.put(TASKS, "# Tasks\n").may_write("src/new.py").is(Deny, "is empty");
    shop.put("specs/001-cart/plan.md", "# Plan\n\nSum the prices in cents.\n").may_write("src/new.py").passes();
}

#[test]
fn patterns_and_deliverables_decide_what_is_source() {
    let shop = Shop::unplanned();
    shop.configure("exempt: ['scripts/**', '*.{json,toml}']\nsource: ['prompts/**/*.md']");
    shop.may_write("scripts/a/b.sh").passes();
    shop.may_write("deep/a.toml").passes();
    shop.may_write("prompts/a.md").is(Deny, "");
    shop.may_write("guide.md").passes();
    shop.put("specs/001-cart/spec.md", "---\ndeliverable_types: [document]\n---\n").may_write("guide.md").is(Deny, "");
    shop.put("kept.log", "").sh("git add -f kept.log");
    shop.may_write("kept.log").is(Deny, "");
}

#[test]
fn each_mode_does_what_it_says() {
    let shop = Shop::unplanned();
    shop.configure("gates: {plan: ask, tests: ask, review: warn}").may_write("a.py").is(Ask, "plan gate");
    shop.may_run(SHIP).is(Ask, "tests gate");
    shop.configure("gates: {plan: warn, tests: off, review: warn}").may_write("a.py").is(Remark, "plan gate");
    shop.may_write("b.py").passes();
    shop.may_run(SHIP).is(Remark, "review gate");
    shop.run("gate plan").is(1, "missing");
    shop.configure("gates: {plan: off, tests: off, review: off}").may_write("a.py").passes();
    shop.may_run(SHIP).passes();
    shop.run("gate ship").is(0, "off");
}

#[test]
fn the_check_follows_the_plan_and_names_each_error_once() {
    let shop = Shop::unplanned();
    shop.write(TASKS, CYCLE).is(Remark, "1 new error");
    shop.write(TASKS, &format!("# Tasks\n\n{CYCLE}")).passes();
    shop.may_write("a.py").is(Remark, "[cycle]");
    shop.put(TASKS, format!("# Tasks\n\n{}", CYCLE.replacen("[ ]", "[x]", 1))).may_write("a.py").passes();
    shop.configure("gates: {plan_check: block}").may_write("a.py").is(Deny, "[cycle]");
    shop.put(TASKS, PLAN).may_write("a.py").passes();
    assert!(!shop.has("specs/001-cart/.plan-gate.md"));
}

#[test]
fn checks_are_counted_and_the_third_failure_goes_to_the_user() {
    let shop = Shop::unplanned();
    shop.put(TASKS, CYCLE).run("check").is(1, "cycle");
    assert!(!shop.run("check").out.contains("to the user"));
    shop.run("check").is(1, "take it to the user");
    let record = shop.read("specs/001-cart/.plan-gate.md");
    assert!(
        record.starts_with("---\nstatus: FAIL\n") && record.contains("iteration: 3") && record.contains("Testability")
    );
    shop.put(TASKS, PLAN).run("check").is(0, "");
    assert!(shop.read("specs/001-cart/.plan-gate.md").contains("status: PASS"));
}

#[test]
fn the_plan_checkers_rejection_holds_until_the_plan_changes() {
    let shop = Shop::planned();
    assert!(shop.dispatch("plan-checker", "be kind").input["prompt"].as_str().unwrap().contains(TASKS));
    for round in 1..=3 {
        shop.put(TASKS, format!("{PLAN}- [ ] T002 Add tax{round}.py\n")).run("check").is(0, "");
        shop.report("plan-checker", "status: fail\nfindings:\n  - task: T001\n    what: Two goals")
            .is(Remark, "rejected");
    }
    shop.run("gate plan-check").is(1, "[T001] Two goals").is(1, "to the user");
    shop.report("plan-checker", "status: pass").is(Remark, "stands");
    shop.put(TASKS, PLAN).run("gate plan-check").is(0, "pass");
}

#[test]
fn another_tools_failed_record_only_warns() {
    let shop = Shop::planned();
    shop.put("specs/001-cart/.plan-gate.md", "---\nstatus: FAIL\n---\n").may_write("a.py").is(Remark, "Another tool");
    shop.may_write("a.py").passes();
}

#[test]
fn a_scripts_changes_are_reported_by_name_and_nobody_elses() {
    let shop = Shop::unplanned();
    shop.put("../gen.sh", "echo 1 > src/made.py; rm tests/cases; echo 1 > out.log").start();
    shop.put("src/by_hand.py", "").sh("sleep 0.05");
    let report = shop.bash("sh ../gen.sh").is(Remark, "2 source files").text;
    assert!(report.contains("src/made.py") && report.contains("tests/cases") && !report.contains("by_hand"));
    assert!(shop.has("src/made.py"));
    shop.bash("sh -n ../gen.sh && expand /dev/null").passes();
    shop.may_run("rm src/made.py").passes();
    shop.may_run("rm src/by_hand.py").is(Deny, "");
}

#[test]
fn records_are_phasegates_alone() {
    let shop = Shop::planned();
    for record in [
        ".review-gate.md",
        ".Review-Gate.md",
        ".claude-checkpoint.md",
        ".phasegate/evidence.state",
        "specs/001-cart/.plan-gate.md",
    ] {
        shop.may_write(record).is(Deny, "phasegate alone");
    }
    shop.may_write(".phasegate.yaml").is(Ask, "");
    shop.may_write(".dev/checklists/code.md").is(Ask, "");
    shop.put(STATE, "owner: a\nbuild_gate:\n  status: OPEN\n");
    let edit = |old: &str, new: &str| {
        shop.tool("Edit", json!({"file_path": shop.root.join(STATE), "old_string": old, "new_string": new}))
    };
    edit("owner: a", "owner: b").passes();
    edit("OPEN", "COMPLETE").is(Deny, "build_gate");
    edit("owner: a", "review_gate: {status: PASS}").is(Deny, "review_gate");
    shop.may_run(&format!("echo 'note: x' >> {STATE}")).passes();
    shop.may_run(&format!("sed -i s/OPEN/COMPLETE/ {STATE}")).is(Deny, "");
}

#[test]
fn an_ordinary_decision_starts_no_process() {
    for shop in [Shop::unplanned(), Shop::planned()] {
        shop.put("../bin/git", "#!/bin/sh\necho ran > \"$HOME/ran\"\n").sh("chmod +x ../bin/git");
        let watched = shop.with_env("PATH", shop.outside().join("bin").to_str().unwrap());
        watched.may_write("src/cart.py");
        watched.may_run("npm test > build/out.txt && git status && git push -u origin 001-cart").passes();
        assert!(!shop.has("../ran"));
    }
}

#[test]
fn what_is_ignored_is_what_git_ignores() {
    let shop = Shop::unplanned();
    shop.put(".gitignore", "*.py[co]\n/out\nlogs/**/*.txt\n!logs/keep.txt\na?c.js \nmy\\ file\n\\#x\ngen/\n")
        .put("src/.gitignore", "*.gen.ts\n!a.gen.ts\n");
    for path in [
        "a.pyc",
        "a.pyx",
        "out/a",
        "src/out/a",
        "logs/a/b.txt",
        "logs/keep.txt",
        "abc.js",
        "ac.js",
        "my file",
        "#x",
        "src/gen/a",
        "src/b.gen.ts",
        "src/a.gen.ts",
        "b.gen.ts",
    ] {
        let is_ignored = shop.try_sh(&format!("git check-ignore -q '{path}'")).code == Some(0);
        assert_eq!(shop.may_write(path).said != Deny, is_ignored, "{path}");
    }
    for ignores_case in [true, false] {
        shop.sh(&format!("git config core.ignorecase {ignores_case}"));
        assert_eq!(["A.PYC", "src/Gen/a"].map(|path| shop.may_write(path).said != Deny), [ignores_case; 2]);
    }
}

#[test]
fn saving_a_log_and_removing_backups_need_no_plan() {
    let shop = Shop::unplanned();
    shop.put(".gitignore", "").may_run("make 2>&1 | tee test.log; rm -f src/*.bak src/cart.py.orig").passes();
    shop.may_run("mv src/cart.py cart.log").is(Deny, "src/cart.py");
}

#[test]
fn a_file_that_git_tracks_is_no_by_product_whatever_its_name() {
    let shop = Shop::unplanned();
    shop.put(".gitignore", "").put("api/expected.out", "1\n").put("api/sample.log", "1\n").put("dist/a.map", "{}");
    let commands = ["rm api/expected.out", "rm api/*.out", "rm -r dist", "rm api/sample.log", "make > api/sample.log"];
    for command in commands {
        shop.may_run(command).passes();
    }
    shop.commit();
    for command in commands {
        shop.may_run(command).is(Deny, "plan gate");
    }
}
