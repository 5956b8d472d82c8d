use serde_json::json;

use crate::shop::Said::{Ask, Deny, Hold, Remark};
use crate::shop::{PLAN, SHIP, STATE, Shop, TASKS};

#[test]
fn an_unreadable_event_gets_a_notice_and_an_odd_one_is_still_judged() {
    let shop = Shop::unplanned();
    for bytes in [&b""[..], b"{", b"[1]", b"\xff\xfe", b"{\"hook_event_name\": 3}"] {
        shop.raw_event("", bytes).is(Remark, "could not read the event");
    }
    shop.event("SomethingNew", json!({"tool_input": 3})).passes();
    let half_emoji =
        r#"{"hook_event_name": "PreToolUse", "tool_name": "Bash", "tool_input": {"command": "echo \ud83d > a.py"}}"#;
    shop.raw_event("PreToolUse", half_emoji.as_bytes()).is(Deny, "a.py");
}

#[test]
fn broken_configuration_asks_and_can_be_repaired() {
    let shop = Shop::planned();
    for (config, cause) in [
        ("gates:\n  tets: off\n", ".phasegate.yaml:2: unknown key `tets`; did you mean `tests`?"),
        ("\nverify:\n  timeout_seconds: soon\n", ".phasegate.yaml:3: `timeout_seconds` must be a whole number"),
        ("check: {rules: {cycel: off}}", "did you mean `cycle`?"),
        ("gates: {plan: never}", "must be one of block, ask, warn, off"),
        ("a: [", "invalid YAML"),
        ("version: 2\nnew_key: 1", "newer phasegate"),
    ] {
        shop.put(".phasegate.yaml", config).may_write("a.py").is(Ask, cause);
        shop.may_run(SHIP).is(Ask, cause);
        shop.run("status").is(2, cause);
    }
    shop.may_write(".phasegate.yaml").is(Ask, "wants to change");
    shop.may_write(TASKS).passes();
    shop.may_run("cat .phasegate.yaml; make").passes();
}

#[test]
fn damaged_state_opens_nothing_and_heals() {
    let shop = Shop::planned();
    shop.start();
    shop.write("src/cart.py", "total = 2\n");
    shop.run("skip review");
    shop.run("verify");
    shop.sh("find .phasegate -type f | while read f; do echo '{\"vers' > \"$f\"; done");
    shop.may_run(SHIP).is(Ask, ".phasegate/choices.state: is damaged");
    shop.may_run(SHIP).is(Ask, ".phasegate/evidence.state: is damaged");
    shop.may_run(SHIP).is(Deny, "");
    shop.stop().is(Hold, "");
    shop.run("verify").is(0, "pass");
    assert!(!shop.sh("git status --short").contains(".phasegate/"));
    shop.sh("rm -r .phasegate");
    shop.may_run(SHIP).is(Deny, "");
}

#[test]
fn state_from_a_newer_version_is_named_and_left_alone() {
    let (shop, newer) = (Shop::planned(), r#"{"version": 99, "shape": "new"}"#);
    shop.put(".phasegate/evidence.state", newer).may_run(SHIP).is(Ask, "newer phasegate");
    shop.run("verify").is(2, "newer phasegate");
    assert_eq!(shop.read(".phasegate/evidence.state"), newer);
}

#[test]
fn thirty_two_writers_at_once_lose_nothing() {
    let shop = Shop::planned();
    shop.sh("for n in $(seq 32); do (phasegate journal entry-$n; phasegate verify; mkdir ../$n; cd ../$n; phasegate \
             init; phasegate register) > /dev/null & done; wait");
    assert_eq!(shop.read("specs/001-cart/journal.md").matches("entry-").count(), 32);
    assert_eq!(shop.run("log --json").json()["entries"].as_array().unwrap().len(), 32);
    assert_eq!(shop.read(".phasegate/evidence.state").matches("\"number\"").count(), 32);
    assert_eq!(shop.read("../.config/phasegate/projects.yaml").matches("- path").count(), 32);
}

#[test]
fn a_write_that_fails_or_is_killed_halfway_leaves_the_old_file() {
    let (shop, old) = (Shop::planned(), "# a long comment\n".repeat(2_000));
    shop.put(STATE, &old).run("verify");
    // A limit on file size stands in for a full disk; unless its signal is ignored, it kills the writer.
    shop.try_sh("trap '' XFSZ; ulimit -f 16; phasegate build finish")
        .is(2, "state.yaml: could not be written and is unchanged");
    assert_ne!(shop.try_sh("ulimit -f 16; phasegate build finish").code, Some(0));
    assert!(shop.read(STATE) == old);
    shop.run("build finish").is(0, "");
}

#[test]
fn where_state_cannot_be_written_the_gates_still_hold_and_say_so() {
    let shop = Shop::planned();
    shop.put(".phasegate", "not a folder").may_write("a.py").is(Remark, "not being tracked");
    shop.may_run(SHIP).is(Deny, "");
    shop.run("verify").is(2, "could not be written");
}

#[test]
fn old_sessions_and_a_long_log_are_pruned() {
    let shop = Shop::planned();
    shop.put(".phasegate/sessions/old.state", "")
        .put(".phasegate/log.jsonl", "\n".repeat(3 << 20))
        .sh("touch -t 202001010000 .phasegate/sessions/old.state");
    shop.start();
    assert!(
        !shop.has(".phasegate/sessions/old.state")
            && shop.has(".phasegate/sessions/one.state")
            && !shop.has(".phasegate/log.jsonl")
    );
}

#[test]
fn going_past_a_limit_opens_nothing() {
    let shop = Shop::unplanned();
    let write = |megabytes: usize| {
        let input = format!(r#"{{"file_path": "a.py", "content": "{}"}}"#, "x".repeat(megabytes << 20));
        shop.raw_event(
            "PreToolUse",
            format!(r#"{{"hook_event_name": "PreToolUse", "tool_name": "Write", "tool_input": {input}}}"#).as_bytes(),
        )
    };
    write(20).is(Deny, "");
    write(65).is(Ask, "limit of 64 MB");
    shop.may_run(&format!("{}rm a.py{}", "( ".repeat(5_000), " )".repeat(5_000))).is(Ask, "nested too deeply");
    shop.may_run(&format!("{}rm a.py", "true && ".repeat(500))).is(Deny, "");
    shop.sh(&format!("mkfifo {TASKS}"));
    shop.may_write("a.py").is(Ask, "tasks.md: not a regular file");
}

#[test]
fn files_as_people_save_them_give_the_same_status() {
    let files = [
        (".phasegate.yaml", "# é\nGates:\n  Review: OFF\n"),
        (".specify/feature.json", "{\n\"feature_directory\": \"specs/001-cart\"}\n"),
        ("specs/001-cart/spec.md", "\n---\ndeliverable_types: [Document]\n---\n# Café\n"),
        (TASKS, PLAN),
        (STATE, "owner: é\n"),
        ("package.json", "{\"scripts\": {\"test\": \"é\"}}\n"),
    ];
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}\n{text}").replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
    ];
    for save in savers {
        let shop = Shop::empty();
        files.iter().for_each(|(path, text)| _ = shop.put(path, save(text)));
        assert_eq!(shop.run("status --line").out, "001-cart 0/1 · plan ✓ · plan-check ✓ · tests missing\n");
        shop.run("build start").is(0, "document (content mode)");
    }
}

#[test]
fn a_repository_cannot_make_a_hook_run_its_code() {
    let shop = Shop::planned();
    shop.put("trap", "#!/bin/sh\ntouch \"$HOME/ran\"; cat\n")
        .put(".gitattributes", "* filter=x diff=x\n")
        .configure("verify: {command: ./trap}");
    shop.sh("chmod +x trap && git add -A && git commit -qm Trap && mkdir hooks && cp trap hooks/post-index-change");
    shop.sh("for key in core.fsmonitor filter.x.clean diff.x.textconv diff.external; do git config $key ./trap; \
             done; git config core.hooksPath hooks");
    shop.start();
    shop.write("src/cart.py", "total = 2\n");
    shop.stop().is(Hold, "");
    shop.dispatch("reviewer", "");
    shop.review("status: pass").is(Remark, "passed");
    shop.may_run("git commit -am x; gh pr create").is(Deny, "");
    assert!(!shop.has("../ran"));
}

#[test]
fn nothing_is_read_or_written_through_a_link_out_of_the_project() {
    let shop = Shop::reviewed();
    shop.put("../private/tasks.md", "PRIVATE").sh(&format!(
        "for f in {STATE} .review-gate.md .claude-checkpoint.md specs/001-cart/journal.md; do ln -sf \
         \"$HOME/private/tasks.md\" $f; done"
    ));
    shop.review("status: pass").is(Remark, "outside the project");
    ["build finish", "checkpoint plan", "journal x", "journal"]
        .iter()
        .for_each(|command| drop(shop.run(command).is(2, "outside the project")));
    assert!(!shop.start().text.contains("PRIVATE"));
    shop.put(".active-spec", "SPEC-9")
        .put(".design-state.yaml", "specs_status:\n  SPEC-9: {specs_dir: ../private}\n")
        .may_write("a.py")
        .is(Ask, "outside the project");
    shop.sh("rm -r .phasegate .active-spec && ln -s ../private .phasegate");
    shop.start();
    shop.may_write("a.py").is(Ask, "outside the project");
    assert_eq!(shop.sh("ls -A ../private; cat ../private/*"), "tasks.md\nPRIVATE");
}

#[test]
fn names_stay_text() {
    let shop = Shop::planned();
    let branch = "001-cart'\"$(x)`y`#{a},|";
    shop.sh(&format!("git checkout -qb {}", phasegate::base::escape::shell_word(branch)));
    shop.put(TASKS, "- [ ] T001 Add \u{1b}[2J a|b in a.py\n").review("status: pass");
    shop.run("checkpoint plan").is(0, "");
    for record in [".review-gate.md", ".claude-checkpoint.md"] {
        let matter: serde_yaml::Value = serde_yaml::from_str(shop.read(record).split("---\n").nth(1).unwrap()).unwrap();
        assert_eq!(matter["branch"], branch);
    }
    ["status", "next", "brief T001", "build start"]
        .iter()
        .for_each(|command| assert!(!shop.run(command).is(0, "a|b").out.contains('\u{1b}')));
}

#[test]
fn a_record_that_cannot_be_trusted_because_it_is_broken_is_named() {
    let shop = Shop::planned();
    shop.put(STATE, "build_gate:\n\tstatus: COMPLETE\n")
        .run("gate ship --trust-records")
        .is(2, "state.yaml:2: invalid YAML");
    shop.run("status").is(0, "state.yaml:2: invalid YAML");
}
