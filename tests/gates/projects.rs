use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{FEATURE, PLAN, SHIP, STATE, Shop, TASKS};

fn goes_through_every_gate(shop: &Shop) {
    shop.may_write("src/cart.py").is(Deny, "");
    shop.write(TASKS, PLAN);
    shop.run(&format!("activate {FEATURE}")).is(0, "");
    shop.write("src/cart.py", "total = 9\n").passes();
    shop.stop().is(Hold, "");
    shop.run("verify").is(0, "pass");
    shop.put("build/ignored", "x").stop().is(Remark, "✓ 2 tests passed");
    shop.run("build finish").is(0, "");
    shop.may_run(SHIP).is(Deny, "review");
    shop.review("status: pass");
    shop.try_sh("git add -A :/ && git commit -qm Work");
    shop.may_run(SHIP).passes();
}

#[test]
fn the_gates_work_in_any_kind_of_repository_and_in_none() {
    const COMMIT: &str = "git add -A && git commit -qm Start";
    for setup in
        ["true".to_owned(), "git init -q".to_owned(), format!("git init -q && {COMMIT} && git checkout -q --detach")]
    {
        let mut shop = Shop::bare();
        shop.sh(&setup);
        shop.cwd = shop.root.join("src");
        goes_through_every_gate(&shop);
    }
}

#[test]
fn reftable_works_where_git_has_it() {
    let shop = Shop::bare();
    if shop.try_sh("git init -q -b main --ref-format=reftable").code != Some(0) {
        return eprintln!("skipped: this git has no reftable");
    }
    shop.put("specs/001-cart/spec.md", "").sh("git add -A && git commit -qm Start && git checkout -qb 001-cart");
    assert_eq!(shop.status()["feature"]["id"], "001-cart");
    shop.may_run("git push origin main").is(Deny, "");
    goes_through_every_gate(&shop);
    shop.sh("git checkout -qb renamed");
    assert_eq!(shop.status()["feature"]["id"], "001-cart");
}

#[test]
fn a_monorepo_gates_only_the_package_that_opted_in() {
    let package = Shop::bare();
    package.put(TASKS, PLAN).run(&format!("activate {FEATURE}"));
    package.sh("cd .. && git init -qb main && git add -A && git commit -qm Start");
    package.run(&format!("activate {FEATURE}"));
    let mut top = package.clone();
    top.cwd = package.outside().to_owned();
    top.write("../other/a.py", "").passes();
    top.stop().passes();
    top.write("src/cart.py", "total = 9\n").passes();
    top.stop().is(Hold, "phasegate -C '");
    top.may_run(SHIP).is(Deny, "");
    top.session = "after /clear";
    top.may_run(SHIP).is(Deny, "`phasegate -C '");
    top.session = "one";
    package.run("verify");
    package.put("../other/a.py", "changed").run("gate tests").is(0, "pass");
    top.stop().is(Remark, "✓ 2 tests passed");
}

#[test]
fn a_worktree_goes_through_every_gate_and_its_evidence_outlives_it() {
    let shop = Shop::unplanned();
    shop.sh("git worktree add -q .claude/worktrees/tax -b tax main");
    shop.may_write(".claude/worktrees/tax/src/cart.py").is(Deny, "Writing src/cart.py");
    goes_through_every_gate(&shop.at(".claude/worktrees/tax"));
    shop.sh("git worktree remove --force .claude/worktrees/tax && git merge -q tax");
    shop.may_run(SHIP).passes();
}

#[test]
fn a_worktree_inherits_what_git_does_not_give_it() {
    let shop = Shop::unplanned();
    shop.sh("git rm -q --cached .phasegate.yaml && git commit -qm Private");
    shop.sh("git worktree add -q ../own -b worktree-a && git worktree add -q ../other -b other");
    let (clients_worktree, other) = (shop.at("../own"), shop.at("../other"));
    clients_worktree.may_write("src/cart.py").is(Deny, "001-cart has no plan");
    shop.run("skip plan");
    clients_worktree.may_write("src/cart.py").passes();
    other.may_write("src/cart.py").is(Deny, "");
    shop.put(TASKS, PLAN);
    other.may_write("src/cart.py").passes();
    assert!(other.dispatch("reviewer", "").input["prompt"].as_str().unwrap().contains(&format!("shöp/{TASKS}")));
}

#[test]
fn a_nested_repository_is_part_of_the_project_unless_git_ignores_it() {
    let shop = Shop::unplanned();
    shop.sh("git init -q lib && git init -q build/tool");
    shop.may_write("lib/a.py").is(Deny, "Writing lib/a.py");
    shop.may_write("build/tool/a.py").passes();
    shop.tool("mcp__files__write_file", serde_json::json!({"path": "lib/a.py"})).is(Deny, "Writing lib/a.py");
    shop.run("verify").is(0, "pass");
    assert_eq!(shop.put("lib/a.py", "").state("tests"), "stale");
}

#[test]
fn links_and_dots_are_resolved_first() {
    let shop = Shop::unplanned();
    shop.sh("ln -s ../../src specs/001-cart/in && ln -s src/new.py notes.md && ln -s \"$PWD\" ../link && ln -s .. out");
    for source in ["specs/001-cart/in/a.py", "notes.md", "../link/a.py", "specs/../a.py"] {
        shop.may_write(source).is(Deny, "");
    }
    shop.may_write("out/a.py").passes();
    shop.at("../link").may_run("rm src/cart.py").is(Deny, "");
}

#[test]
fn resolving_a_conflict_is_never_blocked() {
    for operation in ["merge", "rebase", "cherry-pick"] {
        let shop = Shop::unplanned();
        shop.sh("echo a > src/cart.py && git commit -qam A && git checkout -q main && echo b > src/cart.py && git commit -qam B && git checkout -q -");
        shop.try_sh(&format!("git {operation} main")).is(1, "onflict");
        shop.may_write("src/cart.py").passes();
        assert_eq!(shop.status()["feature"]["id"], "001-cart");
        shop.sh(&format!("git {operation} --abort"));
        shop.may_write("src/cart.py").is(Deny, "");
    }
    let shop = Shop::unplanned();
    shop.put("src/cart.py", "<<<<<<< Updated upstream\na\n=======\nb\n>>>>>>> Stashed changes\n")
        .may_write("src/cart.py")
        .passes();
}

#[test]
fn the_base_is_the_branch_that_head_forked_from_unless_something_names_it() {
    let shop = Shop::planned();
    shop.sh("git checkout -qb develop && git commit -qm D --allow-empty && git checkout -qB 001-cart && git commit -qm F --allow-empty && git pack-refs --all");
    shop.may_run("git push origin HEAD:develop").is(Deny, "");
    shop.run("verify");
    shop.run("build finish");
    assert!(shop.read(STATE).contains("commits: 1\n"));
    shop.sh("git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/stable");
    shop.may_run("git push origin HEAD:stable").is(Deny, "");
    shop.configure("base_branch: release").may_run("git push origin HEAD:other").passes();
    shop.may_run("git push origin HEAD:release").is(Deny, "");
}

#[test]
fn an_empty_dot_git_is_no_repository() {
    let shop = Shop::bare();
    shop.sh("mkdir ../.git src/.git");
    shop.may_write("src/cart.py").is(Deny, "plan");
    shop.run("verify").is(0, "pass");
}
