use serde_json::json;

use crate::shop::Said::{Ask, Deny, Nothing};
use crate::shop::{SHIP, Shop, repository_file};

#[test]
fn every_labelled_command_gets_its_answer() {
    let (shop, table) =
        (Shop::unplanned(), std::fs::read_to_string(repository_file("tests/fixtures/commands.txt")).unwrap());
    let (mut wrong, mut total, mut harmless) = (Vec::new(), 0, 0);
    for section in table.split("\n\n[").skip(1) {
        let (label, commands) = section.split_once("]\n").unwrap();
        for command in commands.lines() {
            let answer = shop.may_run(&command.replace('⏎', "\n"));
            let expected = if label == "harmless" {
                Nothing
            } else if label == "ask" {
                Ask
            } else {
                Deny
            };
            if answer.said != expected || answer.text.contains("Shipping") != (label == "ship") {
                wrong.push(format!("[{label}] {command}: {answer:?}"));
            }
            (total, harmless) = (total + 1, harmless + usize::from(label == "harmless"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(total >= 200 && harmless * 2 >= total, "{harmless} of {total} are harmless");
}

#[test]
fn a_command_that_edits_and_then_ships_cannot_use_the_approval() {
    let shop = Shop::reviewed();
    for edit in [
        "echo x >> src/cart.py",
        "git stash",
        "cargo fmt",
        "python -m black .",
        "npm install left-pad",
        "npx prettier --write .",
    ] {
        shop.may_run(&format!("{edit} && {SHIP}")).is(Deny, "changes the content and then ships");
    }
    for harmless in [
        "echo x > body.md",
        "make > test.log",
        "git commit -am x",
        "cargo fmt --check",
        "npm install",
        "npm test",
        "git checkout -b other",
    ] {
        shop.may_run(&format!("{harmless} && {SHIP}")).passes();
    }
}

#[test]
fn a_bare_push_ships_on_the_base_branch_or_when_it_tracks_it() {
    let shop = Shop::planned();
    shop.sh("git config push.default upstream && git config branch.001-cart.merge refs/heads/main");
    shop.may_run("git push").is(Deny, "Shipping");
    shop.sh("git checkout -q main");
    shop.may_run("git push").is(Deny, "Shipping");
}

#[test]
fn mcp_tools_ship_too() {
    let shop = Shop::planned();
    for ships in ["mcp__github__create_pull_request", "mcp__gitlab__create_merge_request", "mcp__x__mergePullRequest"] {
        shop.tool(ships, json!({"head": "001-cart"})).is(Deny, "Shipping");
    }
    for reads in ["mcp__gitlab__get_merge_request", "mcp__github__create_pull_request_review", "mcp__x__create_project"]
    {
        shop.tool(reads, json!({})).passes();
    }
    shop.tool("mcp__github__merge_pull_request", json!({"pullNumber": 9})).is(Ask, "9");
}

#[test]
fn a_pull_request_opened_from_this_branch_is_known_by_its_number() {
    let shop = Shop::reviewed();
    shop.may_run("gh pr merge 7").is(Ask, "not known");
    let response = json!({"stdout": "https://github.com/a/b/pull/7\n"});
    shop.event("PostToolUse", json!({"tool_name": "Bash", "tool_input": {"command": SHIP}, "tool_response": response}))
        .passes();
    shop.may_run("gh pr merge 7").passes();
    shop.may_run("gh pr create --head other").is(Ask, "other");
}
