use serde_json::json;

use crate::shop::Said::{Ask, Remark};
use crate::shop::{SHIP, Shop};

fn running(command: &str) -> Shop {
    let shop = Shop::planned();
    shop.configure(&format!("verify: {{command: {command:?}, timeout_seconds: 2}}"));
    shop
}

fn is_alive(shop: &Shop) -> bool {
    let state =
        shop.try_sh("for pid in $(cat ../pids); do cat /proc/$pid/stat || ps -o stat= -p $pid; done 2>/dev/null").out;
    state.lines().any(|line| !line.contains(" Z ") && !line.starts_with('Z'))
}

#[test]
fn cargo_runs_for_real_and_its_empty_doc_tests_do_not_matter() {
    let mut shop = Shop::planned();
    let home = |name: &'static str, folder: &str| {
        (name, std::env::var(name).unwrap_or_else(|_| format!("{}/{folder}", std::env::var("HOME").unwrap())))
    };
    shop.env = vec![home("RUSTUP_HOME", ".rustup"), home("CARGO_HOME", ".cargo")];
    shop.env.extend(std::env::var("RUSTUP_TOOLCHAIN").map(|name| ("RUSTUP_TOOLCHAIN", name)));
    let tests = |count: usize| (0..count).map(|n| format!("#[test]\nfn t{n}() {{}}\n")).collect::<String>();
    shop.configure("verify: {}")
        .put("Cargo.toml", "[package]\nname = \"shop\"\nedition = \"2021\"\n[workspace]\n")
        .put("src/lib.rs", tests(5));
    assert_eq!(shop.run("verify --json").is(0, "").json()["tests"], 5);
    assert_eq!(shop.state("tests"), "pass");
    shop.put("src/lib.rs", tests(4)).run("verify").is(0, "pass:");
    // The source still has all four, so no parser explains this.
    shop.put("src/lib.rs", format!("#[cfg(windows)]\n#[cfg(unix)]\n{}", tests(4)))
        .run("verify")
        .is(0, "3 tests ran, where 4 did");
}

#[test]
fn outcomes_are_told_apart() {
    for (command, code, outcome, state) in [
        ("test \"$CI\" = true && ! test -t 0 && cat", 0, "pass", "pass"),
        ("exit 3", 1, "fail", "fail"),
        ("echo '1 failed, 2 passed in 0.1s' | cat", 1, "fail", "fail"),
        ("echo '1 failed in 0.1s' | cat; echo '# pass 2'", 1, "fail", "fail"),
        ("echo '# pass 0'", 0, "no_tests", "skipped"),
        ("no-such-runner", 2, "setup_error", "fail"),
    ] {
        let shop = running(command);
        let result = shop.run("verify --json").is(code, "").json();
        assert_eq!(
            (&result["outcome"], &result["command"], shop.state("tests").as_str()),
            (&json!(outcome), &json!(command), state)
        );
    }
}

#[test]
fn a_time_out_leaves_no_child_behind() {
    let escaped = if cfg!(target_os = "linux") { "setsid" } else { "" };
    let shop = running(&format!(
        "sleep 99 & echo $! > ../pids; {escaped} sleep 99 & echo $! >> ../pids; trap '' TERM; sleep 99"
    ));
    shop.run("verify").is(1, "timed out");
    assert!(!is_alive(&shop));
}

#[test]
fn an_interrupted_or_killed_run_leaves_no_child_and_no_evidence() {
    for signal in ["INT", "KILL"] {
        let shop = running(&format!("echo $$ > ../pids; sleep 0.2; kill -{signal} $PPID; exec sleep 99"));
        assert_ne!(shop.run("verify").code, Some(0));
        assert!((0..200).any(|_| !is_alive(&shop) || !shop.sh("sleep 0.05").is_empty()));
        assert_eq!(shop.state("tests"), "missing");
    }
}

#[test]
fn a_flood_of_output_is_cut_in_the_middle() {
    let shop = Shop::planned();
    shop.configure("verify: {command: 'echo first; yes 0123456789012345678901234567890123456789012345678901234567890123456789 | head -n 400000; echo last; exit 1'}");
    let result = shop.run("verify --json").is(1, "").json();
    let log = shop.read(result["log"].as_str().unwrap());
    assert!(log.starts_with("first\n") && log.ends_with("last\n") && log.contains("left out") && log.len() < 13 << 20);
    assert!(result["excerpt"].as_str().unwrap().len() < 4_000);
}

#[test]
fn what_a_run_leaves_behind_is_not_stale_but_an_edit_during_it_is() {
    let shop = running("echo $$ > report.xml");
    shop.run("verify").is(0, "pass");
    shop.review("status: pass");
    shop.run("verify").is(0, "pass");
    shop.run("gate ship").is(0, "");
    let shop = running("echo $$ >> src/cart.py");
    shop.run("verify").is(1, "src/cart.py changed during");
    assert_eq!(shop.state("tests"), "stale");
}

#[test]
fn weakened_tests_are_unconfirmed_until_the_user_accepts() {
    let shop = Shop::reviewed();
    shop.put("tests/cases", "a\nb\nc\n").run("verify").is(0, "pass");
    shop.write("tests/cases", "a\n");
    shop.run("verify").is(0, "1 test ran, where 3 did");
    shop.run("verify").is(0, "unconfirmed");
    shop.stop().is(Remark, "weakened");
    assert!(shop.dispatch("reviewer", "").input["prompt"].as_str().unwrap().contains("weakened"));
    shop.review("status: pass");
    shop.commit().may_run(SHIP).is(Ask, "weakened");
    shop.run("accept tests").is(0, "Accepted");
    shop.may_run(SHIP).passes();
    shop.put("src/cart.py", "more\n").run("verify").is(0, "pass:");
    shop.run("accept tests").is(2, "nothing to accept");
    shop.configure("verify: {command: 'true'}").run("verify").is(0, "script changed");
    shop.configure("verify: {}").run("gate tests").is(1, "is gone");
}

#[test]
fn weakening_before_the_first_run_shows_against_the_base() {
    let suite = "def test_a(): pass\ndef test_b(): pass\n";
    for (now, words) in [
        (format!("@pytest.mark.skip\n{suite}"), "test_a (tests/test_a.py:2) is now skipped"),
        ("def test_a(): pass\n".to_owned(), "test_b (tests/test_a.py) is gone"),
        (format!("# pytest.mark.skip\nnote = 'it.skip('\n{suite}def test_c(): sys.exit(0)\n"), "pass:"),
    ] {
        let shop = Shop::planned();
        shop.put("tests/test_a.py", suite).sh("git add tests && git commit -qm Tests && git branch -f main");
        shop.put("tests/test_a.py", now).sh("git commit -qam Change");
        shop.run("verify").is(0, words);
    }
}

#[test]
fn the_bash_tool_is_given_time_for_the_run() {
    let shop = Shop::planned();
    let input =
        shop.tool("Bash", json!({"command": "cd src && phasegate verify", "description": "Test"})).passes().input;
    assert_eq!(input, json!({"command": "cd src && phasegate verify", "description": "Test", "timeout": 360_000}));
    assert!(shop.tool("Bash", json!({"command": "phasegate verify", "timeout": 600_000})).input.is_null());
}

#[test]
fn a_script_that_is_changed_or_removed_before_the_first_run_shows_too() {
    let scripts = |unit: &str| format!(r#"{{"scripts": {{"test": "npm run unit", "unit": "{unit}"}}}}"#);
    for (before, after, is_changed) in [
        (("package.json", scripts("jest")), ("package.json", scripts("true")), true),
        (("pytest.ini", "[pytest]\n".into()), ("pytest.ini", "[pytest]\naddopts = -k 'not slow'\n".into()), true),
        (("pytest.ini", "[pytest]\n".into()), ("pyproject.toml", "[tool.pytest]\naddopts = '-q'\n".into()), false),
    ] {
        let shop = Shop::planned().with_programs(&[("npm", "true"), ("pytest", "echo '1 passed in 0.1s'")]);
        shop.configure("verify: {}").put(before.0, before.1);
        shop.sh(&format!("git add -A && git commit -qm Tests && git branch -f main && rm {}", before.0));
        shop.put(after.0, after.1).run("verify").is(0, if is_changed { "script changed" } else { "pass:" });
    }

    let shop = Shop::planned();
    shop.configure("verify: {}")
        .put("pytest.ini", "[pytest]\n")
        .sh("git add -A && git commit -qm Tests && git branch -f main && rm pytest.ini");
    shop.run("gate tests").is(1, "`pytest` is gone");
}

#[test]
fn a_name_that_the_code_under_test_lacks_is_no_missing_runner() {
    let shop = Shop::planned();
    shop.run("verify").is(0, "pass");
    assert_eq!(shop.put("tests/run.sh", "renamed_function").run("verify --json").json()["outcome"], "fail");
}

#[test]
fn a_checkout_that_is_hashed_by_several_threads_shows_a_change_at_either_end() {
    let shop = Shop::planned();
    (0..2_500).for_each(|number| _ = shop.put(&format!("src/m{number:04}.py"), "a = 1\n"));
    shop.run("verify").is(0, "pass");
    for file in ["src/m0000.py", "src/m2499.py"] {
        shop.put(file, "a = 2\n").run("gate tests").is(1, file);
        shop.put(file, "a = 1\n").run("gate tests").is(0, "pass");
    }
}

#[test]
fn the_result_of_each_test_is_kept_beside_the_log() {
    let shop = Shop::planned();
    shop.put(
        "tests/run.sh",
        "printf 'TAP version 13\\nok 1 - adds\\nnot ok 2 - rounds\\n1..2\\n# pass 1\\n# fail 1\\n'; exit 1",
    );
    let result = shop.run("verify --json").is(1, "").json();
    let kept = shop.read(&result["log"].as_str().unwrap().replace(".log", ".tests.jsonl"));
    let lines: Vec<serde_json::Value> = kept.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        lines,
        [
            json!({"version": 1}),
            json!({"id": "adds", "outcome": "passed"}),
            json!({"id": "rounds", "outcome": "failed"})
        ]
    );
}
