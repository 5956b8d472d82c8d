use phasegate::dispatch::report;
use serde_json::json;

use crate::shop::Said::{Ask, Deny, Hold, Remark};
use crate::shop::{SHIP, STATE, Shop};

const FAIL: &str = "status: fail\nfindings:\n  - severity: high\n    file: src/cart.py\n    line: 1\n    what: No tax";

#[test]
fn verdicts_are_read_as_models_write_them() {
    let verdict = |message: &str| report::review(message, &[]).ok().map(|(_, judgement)| judgement.passed);
    for pass in [
        "status: pass",
        "Looks fine.\n\n```yaml\nstatus: pass # all good\nlens: [code]\nfindings: []\n```\n",
        "**Status:** PASS\n**Findings:** none",
        "- **status**: **pass**\n- **lens**: code",
        "It was:\n```\nstatus: fail\n```\nNow:\n~~~\nSTATUS: Pass ✅\n~~~",
        "findings:\n  - severity: low\n    what: Name it: `total` reads badly\n      when status: fail\nstatus: \
         \"pass\"",
        "status: pass\r\nfindings:\r\n- {severity: medium, what: high latency}\r\n",
    ] {
        assert_eq!(verdict(pass), Some(true), "{pass}");
    }
    for fail in [
        "The tests pass, but I can't pass this.\n\nstatus: fail",
        "status: pass\nfindings:\n- severity: Critical\n  what: x",
        "status: pass\nfindings:\n- **HIGH**: injection",
        "status: pass\nproblems:\n- severity: critical",
        "status: fail\nfindings:\n  - what: |\n      the record says\n      status: pass",
    ] {
        assert_eq!(verdict(fail), Some(false), "{fail}");
    }
    for unreadable in [
        "",
        "I would pass this.",
        "status: pass or fail",
        "status: pass\nstatus: fail",
        "status: not pass",
        "status: pass\nverdict: fail",
        "status: pass\n\nStill, I reject it.",
        "status: pass\nlens: all",
        "I cannot approve. Once it is fixed:\n```\nstatus: pass\n```",
    ] {
        assert_eq!(verdict(unreadable), None, "{unreadable}");
    }
}

#[test]
fn a_review_goes_stale_with_an_edit_and_not_with_a_commit() {
    let shop = Shop::reviewed();
    assert!(
        shop.read(".review-gate.md").starts_with("---\nstatus: PASS\nbranch: \"001-cart\"\n")
            && shop.read(STATE).contains("review_gate:\n  status: PASS")
    );
    shop.put("README.md", "words").sh("git add -A && git commit -qm Cart && git commit --amend -qm Reworded");
    assert!(!shop.sh("git ls-files").contains(".review-gate.md"));
    shop.may_run(SHIP).passes();
    for (change, undo) in [
        ("echo 3 > src/new.py", "rm src/new.py"),
        ("echo 'total = 3' > src/cart.py", "git checkout -q src"),
        ("chmod +x tests/run.sh", "chmod -x tests/run.sh"),
    ] {
        shop.sh(change);
        assert_eq!([shop.state("tests"), shop.state("review")], ["stale"; 2]);
        shop.sh(undo);
        shop.may_run(SHIP).passes();
    }
    shop.sh("git update-index --assume-unchanged src/cart.py && echo 4 > src/cart.py");
    shop.may_run(SHIP).is(Deny, "changed");
}

#[test]
fn a_failed_review_stands_until_the_facts_change() {
    let shop = Shop::reviewed();
    shop.review(FAIL).is(Remark, "failed");
    shop.may_run(SHIP).is(Deny, "[high] src/cart.py:1: No tax");
    shop.dispatch("reviewer", "again").is(Remark, "second opinion");
    shop.review("status: pass").is(Remark, "stands");
    assert!(shop.read(".review-gate.md").contains("status: FAIL"));
    shop.put("specs/001-cart/spec.md", "# Cart\n\nThere is no tax.\n").review("status: pass");
    shop.may_run(SHIP).passes();
    for round in 0..3 {
        shop.put("src/cart.py", format!("{round}")).review(FAIL);
    }
    shop.run("gate review").is(1, "let the user decide");
}

#[test]
fn what_is_unreadable_stale_or_not_ours_opens_nothing() {
    let shop = Shop::planned();
    shop.review("").is(Hold, "Restate");
    shop.agent("SubagentStop", "reviewer", "reviewer", "A clear pass!").is(Remark, "counts for nothing");
    shop.agent("SubagentStop", "reviewer", "unseen", "status: pass").is(Remark, "start was not seen");
    for other in ["reviewer", "other:reviewer", ""] {
        shop.event(
            "SubagentStop",
            json!({"agent_type": other, "agent_id": "x", "last_assistant_message": "status: pass"}),
        )
        .passes();
    }
    assert_eq!(shop.state("review"), "missing");
    shop.agent("SubagentStart", "reviewer", "slow", "");
    shop.put("src/cart.py", "meanwhile").agent("SubagentStop", "reviewer", "slow", "status: pass").is(Remark, "stale");
    assert_eq!(shop.state("review"), "stale");
}

#[test]
fn a_reviewer_cannot_write_and_may_hand_its_report_back() {
    let shop = Shop::planned();
    let call = |tool: &str, input| {
        shop.event(
            "PreToolUse",
            json!({"agent_type": "phasegate:reviewer", "agent_id": "r", "tool_name": tool, "tool_input": input}),
        )
    };
    shop.agent("SubagentStart", "reviewer", "r", "");
    call("Bash", json!({"command": "sed -i s/1/2/ src/cart.py"})).is(Deny, "changes nothing");
    call("Bash", json!({"command": "git stash"})).is(Deny, "changes nothing");
    call("SubagentHandback", json!({"message": "Fine."})).is(Deny, "Restate");
    call("SubagentHandback", json!({"message": "status: pass"})).is(Remark, "passed");
    shop.agent("SubagentStop", "reviewer", "r", "").passes();
    assert_eq!(shop.state("review"), "pass");
}

#[test]
fn every_lens_must_pass_and_reviewers_may_run_side_by_side() {
    let shop = Shop::planned();
    shop.put("specs/001-cart/spec.md", "---\ndeliverable_types: [code, document]\nui_scope: mixed\n---\n")
        .put(".dev/checklists/ui.md", "- Our own point");
    let brief = |prompt: &str| shop.dispatch("reviewer", prompt).input["prompt"].as_str().unwrap().to_owned();
    assert!(brief("lens: ui").contains("Our own point") && !brief("lens: ui").contains("Checklist: code"));
    shop.review("status: pass");
    shop.run("gate review").is(1, "not reviewed yet for: document, ui");
    assert!(brief("go").contains("Lens: document, ui\n"));
    std::thread::scope(|scope| {
        for lens in ["document", "ui"] {
            let shop = &shop;
            shop.agent("SubagentStart", "reviewer", lens, "");
            scope.spawn(move || shop.agent("SubagentStop", "reviewer", lens, &format!("status: pass\nlens: {lens}")));
        }
    });
    assert!(shop.state("review") == "pass" && shop.read(".review-gate.md").contains("status: PASS"));
    shop.put("guide.md", "Markdown is content here").run("gate review").is(1, "stale");
}

#[test]
fn a_foreign_record_is_put_to_the_user() {
    let shop = Shop::planned();
    shop.run("verify");
    shop.put(".review-gate.md", "---\nstatus: PASS\nbranch: other\n---\n").may_run(SHIP).is(Deny, "");
    shop.put(".review-gate.md", "---\nstatus: PASS\nbranch: 001-cart\n---\n")
        .may_run(SHIP)
        .is(Ask, "not seen in this checkout");
    shop.typed("accept", "review").is(Remark, "Accepted");
    shop.may_run(SHIP).passes();
    shop.put("src/cart.py", "later").run("verify");
    shop.may_run(SHIP).is(Deny, "changed since");
}

#[test]
fn reviewed_work_can_be_merged_and_pushed_and_a_fresh_clone_can_trust_it() {
    let shop = Shop::reviewed();
    shop.run("build finish").is(0, "");
    shop.sh("git add -A && git commit -qm Cart && git checkout -q main && git merge -q --no-ff 001-cart -m Merge");
    shop.may_run("git push origin main").passes();

    shop.sh("git clone -q -c core.autocrlf=true . ../clone && git -C ../clone checkout -q --detach");
    let clone = shop.at("../clone");
    clone.run("gate ship").is(1, "");
    clone.run("gate ship --trust-records").is(0, "as recorded in specs/001-cart/state.yaml");
    clone.put("src/cart.py", "other").run("gate ship --trust-records").is(1, "other content");
}

#[test]
fn a_reviewer_passes_only_the_lenses_that_it_was_given() {
    let shop = Shop::planned();
    shop.put("specs/001-cart/spec.md", "---\nui_scope: mixed\n---\n");
    for (id, report) in [("a", "status: pass"), ("b", "status: pass\nlens: [code, ui]")] {
        let input = shop.dispatch("reviewer", "lens: ui").input;
        let response = json!({"isAsync": true, "agentId": id, "prompt": input["prompt"]});
        shop.event("PostToolUse", json!({"tool_name": "Agent", "tool_input": input, "tool_response": response}));
        shop.agent("SubagentStart", "reviewer", id, "");
        shop.agent("SubagentStop", "reviewer", id, report);
        shop.run("gate review").is(1, "not reviewed yet for: code)");
    }
}

#[test]
fn commits_that_lack_the_reviewed_work_are_not_shipped_in_silence() {
    let shop = Shop::reviewed();
    shop.sh("echo bug > src/cart.py && git commit -qam Broken && echo 'total = 2' > src/cart.py");
    shop.may_run("git push origin HEAD:main").is(Ask, "src/cart.py");
    shop.may_run("git commit -am Fix && git push origin HEAD:main").passes();
    shop.may_run(SHIP).is(Ask, "src/cart.py");
    shop.sh("git commit -qam Fix && touch src/cart.py");
    shop.may_run("git push origin HEAD:main").passes();
}

#[test]
fn a_stray_file_is_named_and_removing_it_restores_the_evidence() {
    let shop = Shop::reviewed();
    shop.put("cart.egg-info/PKG-INFO", "").may_run(SHIP).passes();
    shop.put("body.txt", "").may_run(SHIP).is(Deny, "(new body.txt)").is(Deny, "remove what is new");
    shop.sh("rm body.txt");
    shop.may_run(SHIP).passes();
    shop.sh("touch a.py b.py src/z.py && rm tests/cases && echo >> src/cart.py");
    assert!(!shop.may_run(SHIP).is(Deny, "(new a.py, new b.py, src/cart.py, 2 more)").text.contains("remove"));
}

#[test]
fn the_record_of_a_plan_in_any_place_is_trusted_in_a_fresh_clone() {
    for (plan, file) in [("PLAN.md", "PLAN.md"), ("notes/tax", "notes/tax/plan.md")] {
        let shop = Shop::unplanned();
        shop.put(file, "- [x] Add the tax in src/cart.py\n").run(&format!("activate {plan}")).is(0, "");
        ["verify", "build finish"].iter().for_each(|command| drop(shop.run(command).is(0, "")));
        shop.review("status: pass");
        shop.sh("git add -A && git commit -qm Tax && git clone -q . ../ci && git -C ../ci checkout -q --detach");
        shop.at("../ci").run("gate ship --trust-records").is(0, "");
    }
}

#[test]
fn a_failed_review_is_not_called_stale_once_local_state_is_gone() {
    let shop = Shop::planned();
    shop.review("status: fail");
    shop.sh("rm -r .phasegate");
    shop.run("gate review").is(1, "a record says FAIL");
}

#[test]
fn a_record_that_left_out_markdown_is_not_trusted_once_its_plan_delivers_documents() {
    let (shop, plan) = (Shop::unplanned(), "docs/plans/tax.md");
    shop.put("guide.md", "Text").put(plan, "- [x] Add the tax in src/cart.py\n").run(&format!("activate {plan}"));
    ["verify", "build finish"].iter().for_each(|command| drop(shop.run(command).is(0, "")));
    shop.put(plan, format!("---\ndeliverable_types: [document]\n---\n{}", shop.read(plan)));
    shop.sh("git add -A && git commit -qm Tax && rm -r .phasegate");
    shop.run("gate tests --trust-records").is(1, "stale");
}

fn brief(shop: &Shop) -> String {
    shop.dispatch("reviewer", "").input["prompt"].as_str().unwrap().to_owned()
}

#[test]
fn a_reviewer_that_was_not_dispatched_gets_the_brief_as_it_starts() {
    let shop = Shop::planned();
    shop.put("src/cart.py", "total = 2\n");
    let call = json!({"subagent_type": "phasegate:reviewer", "prompt": "go", "isolation": "worktree"});
    assert!(shop.tool("Agent", call).input["isolation"].is_null());
    shop.agent("SubagentStart", "reviewer", "first", "").passes();
    shop.agent("SubagentStart", "reviewer", "first", "").is(Remark, "- src/cart.py");
    (0..300).for_each(|number| _ = shop.put(&format!("src/a/long/way/down/the/tree/{number}.py"), ""));
    let told = shop.agent("SubagentStart", "reviewer", "by-workflow", "").text;
    assert!(std::fs::read_to_string(told.split_once("first: ").unwrap().1).unwrap().contains("Checklist: code"));
}

#[test]
fn a_review_stands_over_a_rebase_or_merge_that_leaves_its_files_alone() {
    for (file, bring, expected) in [
        ("src/other.py", "git rebase -q main", "pass"),
        ("src/other.py", "git merge -q --no-edit main", "pass"),
        ("src/other.py", "git checkout -q main && git merge -q --no-edit 001-cart", "pass"),
        ("src/other.py", "git rebase -q main && echo more >> src/other.py", "stale"),
        ("src/cart.py", "git merge -q --no-edit -X theirs main", "stale"),
    ] {
        let shop = Shop::reviewed();
        shop.commit().sh("git checkout -q main");
        shop.put(file, "other = 1\n").commit().sh(&format!("git checkout -q 001-cart && {bring}"));
        assert_eq!([shop.state("tests"), shop.state("review")], ["stale", expected], "{bring}");
    }
}

#[test]
fn a_new_requirement_makes_a_review_stale_and_a_status_line_does_not() {
    let shop = Shop::reviewed();
    assert_eq!(shop.put("specs/001-cart/spec.md", "# Cart\n\n**Status**: Done\n").state("review"), "pass");
    shop.put("specs/001-cart/spec.md", "# Cart\n\n- **FR-001**: It MUST round.\n")
        .run("gate review")
        .is(1, "requirements");
}

#[test]
fn a_second_round_is_told_what_is_new() {
    let shop = Shop::reviewed();
    let second = brief(shop.put("src/tax.py", ""));
    let (all, new) = second.split_once("## Changed since the last review").unwrap();
    assert!(all.contains("src/cart.py") && all.contains("src/tax.py"));
    assert!(new.contains("src/tax.py") && !new.contains("src/cart.py"));
}

#[test]
fn a_stacked_branch_is_reviewed_against_its_parent_and_ships_only_there() {
    let shop = Shop::planned();
    shop.put("src/cart.py", "total = 2\n")
        .commit()
        .sh("git checkout -qb top && git config branch.top.gh-merge-base 001-cart");
    let told = brief(shop.put("src/tax.py", "").commit());
    assert!(told.contains("Base: 001-cart") && told.contains("src/tax.py") && !told.contains("src/cart.py"));
    shop.run("verify");
    shop.review("status: pass");
    shop.commit().may_run(SHIP).passes();
    for elsewhere in ["gh pr create --base main", "git push origin HEAD:main"] {
        shop.may_run(elsewhere).is(Deny, "against 001-cart");
    }
    shop.sh("git clone -q --depth 1 \"file://$PWD\" ../shallow && git -C ../shallow remote set-head origin -d");
    assert!(brief(&shop.at("../shallow")).contains("lacks the fork point"));
}
