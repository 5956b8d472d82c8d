use serde_json::json;

use crate::shop::Said::{Ask, Deny, Remark};
use crate::shop::{SHIP, Shop};

const TO_MAIN: &str = "git push origin HEAD:main";

fn with_remote(shop: Shop) -> Shop {
    shop.sh("git init -qb main --bare ../remote && git remote add origin ../remote && git push -qu origin main");
    shop
}

/// One commit of source, neither tested nor reviewed.
fn committed() -> Shop {
    let shop = with_remote(Shop::planned());
    shop.write("src/cart.py", "total = 2\n").passes();
    shop.commit();
    shop
}

fn approve(shop: &Shop) -> &Shop {
    shop.run("verify").is(0, "pass");
    shop.review("status: pass").is(Remark, "passed");
    shop
}

fn ran(shop: &Shop, command: &str) {
    let response = json!({"stdout": "https://example.com/a/b/pull/7\n"});
    shop.event(
        "PostToolUse",
        json!({"tool_name": "Bash", "tool_input": {"command": command}, "tool_response": response}),
    );
}

/// Git itself is the judge: a push is held if and only if it then moves main.
#[test]
fn a_push_is_held_exactly_when_it_would_move_the_base() {
    const UPSTREAM: &str = "git branch -qu origin/main; git config push.default upstream";
    const AHEAD: &str = "git branch -f main HEAD";
    let matching = format!("{AHEAD}; git config push.default matching");
    let cases = [
        ("true", "git push -u origin HEAD"),
        (UPSTREAM, "git push"),
        (UPSTREAM, "git push origin 001-cart"),
        (UPSTREAM, "git push origin HEAD"),
        (UPSTREAM, "git -c push.default=current push"),
        ("git branch -qu origin/main", "git push origin 001-cart"),
        ("git config remote.origin.push HEAD:refs/heads/main", "git push origin"),
        ("git config remote.origin.push refs/heads/001-cart:refs/heads/main", "git push origin 001-cart"),
        (
            "git branch -qu origin/main; printf '[push]\\ndefault=upstream' > ../more; git config include.path ../../more",
            "git push",
        ),
        (&matching, "git push origin"),
        (AHEAD, "git push --all origin"),
        (AHEAD, "git push origin 'refs/heads/*:refs/heads/*'"),
        ("git config alias.p push", "git p origin HEAD:main"),
        ("git config alias.p push; git config alias.up '!git p origin'", "git up HEAD:main"),
        ("git config alias.p push", "git p origin HEAD"),
    ];
    for (setup, push) in cases {
        let shop = committed();
        shop.sh(setup);
        let (is_held, before) = (shop.may_run(push).said == Deny, shop.sh("git -C ../remote rev-parse main"));
        shop.sh(push);
        assert_eq!(is_held, shop.sh("git -C ../remote rev-parse main") != before, "{setup}; {push}");
    }
}

#[test]
fn merging_and_then_pushing_is_judged_with_no_feature() {
    let shop = committed();
    shop.sh("git rm -q .phasegate.yaml && mkdir .specify && touch .specify/x && printf 'test:\\n\\tsh tests/run.sh' > Makefile");
    shop.commit().sh("git checkout -q main && git merge -q 001-cart");
    shop.may_run("git push").is(Deny, "tests");
    approve(&shop).may_run("git push").passes();
}

#[test]
fn what_a_session_wrote_must_be_committed() {
    let shop = committed();
    shop.write("src/tax.py", "rate = 1\n");
    approve(&shop).stop();
    for command in [SHIP, &format!("git commit -am Fix && {TO_MAIN}"), &format!("git add -A && {TO_MAIN}")] {
        shop.may_run(command).is(Deny, "src/tax.py");
    }
    shop.may_run(&format!("git add src && git commit -m Fix && {TO_MAIN}")).passes();
    shop.sh("git add src");
    shop.may_run(&format!("git commit -m Fix && {TO_MAIN}")).passes();
    shop.commit().put("src/tax.py", "rate = 2\n");
    approve(&shop).may_run(SHIP).is(Ask, "src/tax.py");
}

#[test]
fn a_push_to_an_open_pull_request_ships_and_one_to_a_draft_does_not() {
    let shop = committed();
    shop.sh("git push -qu origin HEAD");
    shop.may_run(&format!("{SHIP} --draft")).is(Ask, "Opening a draft");
    ran(&shop, &format!("{SHIP} --draft"));
    shop.put("src/cart.py", "total = 3\n").commit().may_run("git push").passes();
    approve(&shop).may_run("gh pr ready").is(Deny, "push them first");
    shop.may_run("git push && gh pr ready").passes();
    shop.sh("git push -q");
    ran(&shop, "gh pr ready");
    shop.put("README.md", "# Shop").commit().may_run("git push").passes();
    shop.put("src/cart.py", "total = 4\n").commit().may_run("git push").is(Deny, "Shipping");
    ran(&shop, "gh pr ready --undo");
    shop.may_run("git push").passes();
}

#[test]
fn a_change_with_no_source_ships_freely() {
    let shop = with_remote(Shop::planned());
    shop.may_run(&format!("echo more >> README.md && git add -A && git commit -m Docs && {SHIP}")).passes();
    shop.put("README.md", "# Shop").commit().may_run(TO_MAIN).passes();
    shop.put("src/cart.py", "total = 2\n").may_run(&format!("git commit -am More && {TO_MAIN}")).is(Deny, "tests");
}

#[test]
fn a_commit_hook_that_changes_what_ships_is_reported() {
    let shop = committed();
    approve(&shop)
        .put(".git/hooks/pre-commit", "echo '# tidy' >> src/cart.py; git add src")
        .sh("chmod +x .git/hooks/*");
    shop.bash(&format!("git commit -m More --allow-empty && {TO_MAIN}")).is(Remark, "commit hook");
}

#[test]
fn where_nobody_can_be_asked_the_users_decisions_are_denied() {
    let shop = committed();
    let unattended = |command: &str| {
        let call =
            json!({"tool_name": "Bash", "tool_input": {"command": command}, "permission_mode": "bypassPermissions"});
        shop.event("PreToolUse", call)
    };
    unattended("phasegate skip review").is(Deny, "type /phasegate:skip review");
    shop.as_agent().run("skip review").is(2, "only the user");
    approve(&shop).put("tests/cases", "a\n").commit().run("verify").is(0, "unconfirmed");
    shop.review("status: pass");
    unattended(SHIP).is(Deny, "/phasegate:accept tests");
}

#[test]
fn mcp_tools_that_write_to_the_base_ship() {
    let shop = committed();
    shop.tool("mcp__github__push_files", json!({"branch": "main", "files": []})).is(Deny, "Shipping");
    shop.tool("mcp__hub__create_or_update_file", json!({"owner": "a", "path": "a.py", "branch": "001-cart"})).passes();
    shop.tool("mcp__github__update_pull_request", json!({"draft": false})).is(Deny, "Shipping");
    shop.tool("mcp__github__update_pull_request", json!({"title": "Cart"})).passes();
}

#[test]
fn no_odd_repository_opens_a_gate() {
    let shop = committed();
    shop.sh("git config uploadpack.allowFilter true");
    for (name, setup) in [
        ("shallow", "git clone -q --depth 1 \"file://$PWD\" ../shallow"),
        ("blobless", "git clone -q --filter=blob:none \"file://$PWD\" ../blobless"),
        ("unborn", "git clone -q . ../unborn && git -C ../unborn checkout -q --orphan new"),
        ("lone", "git clone -q . ../lone && git -C ../lone remote remove origin"),
    ] {
        shop.sh(setup);
        for command in [SHIP, TO_MAIN] {
            shop.at(&format!("../{name}")).may_run(command).is(Deny, "tests");
        }
    }
    shop.sh("git worktree add -q ../gone && rm -r .git/worktrees/gone");
    shop.at("../gone").may_run(TO_MAIN).is(Ask, "not a git repository");
}

#[test]
fn a_merge_waits_for_the_fix_to_be_pushed() {
    let shop = Shop::reviewed();
    shop.commit().sh("git init -q --bare ../hub && git remote add origin ../hub && git push -qu origin HEAD");
    shop.may_run("gh pr merge --squash").passes();
    shop.put("src/cart.py", "total = 9\n").commit().run("verify");
    shop.review("status: pass");
    shop.commit().may_run("gh pr merge --squash").is(Deny, "push them first");
}
