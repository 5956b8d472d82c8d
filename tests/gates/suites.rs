use serde_json::{Value, json};

use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{PLAN, SHIP, STATE, Shop, TASKS};

const RECIPE: &str = "test:\n\t@basename \"$$PWD\" >> ../../ran; ! grep -q bug app.py && echo '# pass 2'\n";
const ALLOWED: &str = r#"{"permissions": {"allow": ["Bash(phasegate *)"]}}"#;

/// Two suites that note each of their runs.
fn api_and_web() -> Shop {
    let shop = Shop::empty();
    for dir in ["api", "web"] {
        shop.put(&format!("{dir}/Makefile"), RECIPE)
            .put(&format!("{dir}/app.py"), "")
            .put(&format!("{dir}/tests/test_app.py"), "def test_a(): ...");
    }
    shop.put(".phasegate.yaml", "").put(TASKS, PLAN);
    shop.sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb 001-cart");
    shop
}

/// The folders whose suites `phasegate` runs when given `words`.
fn ran(shop: &Shop, words: &str) -> String {
    shop.sh(": > ../ran");
    shop.run(words);
    shop.read("../ran").replace('\n', " ").trim().to_owned()
}

fn found(files: &[(&str, &str)]) -> Vec<String> {
    let shop = Shop::empty();
    for (path, content) in files {
        shop.put(path, content);
    }
    let suites = shop.run("verify --detect --json").is(0, "").json()["suites"].clone();
    let text = |value: &Value| value.as_str().unwrap().replace("python3 -m ", "");
    suites
        .as_array()
        .unwrap()
        .iter()
        .map(|suite| format!("{}: {}", text(&suite["dir"]), text(&suite["command"])))
        .collect()
}

#[test]
fn every_suite_is_found_and_none_twice() {
    let script = |test: &str| format!(r#"{{"workspaces": ["web"], "scripts": {{"test": "{test}"}}}}"#);
    let every = script("npm test --workspaces");
    let entering = script("cd api && pytest");
    let mentioning = script(r#"tailwindcss && echo \"run scripts/all.sh for the tests\""#);
    let web = [("web/package.json", r#"{"scripts": {"test": "jest"}}"#), ("web/a.test.js", "")];
    let api = [("api/pytest.ini", ""), ("api/test_a.py", "def test_a(): ...")];
    let python = [("pytest.ini", ""), ("test_a.py", "def test_a(): ..."), ("scripts/all.sh", "pytest")];
    let cases: [(Vec<_>, &[&str]); 9] = [
        ([web, api].concat(), &["api: pytest", "web: npm test"]),
        ([&web[..], &api, &[("package.json", &every)]].concat(), &[".: npm test", "api: pytest"]),
        ([&api[..], &[("package.json", &entering)]].concat(), &[".: npm test"]),
        ([&python[..], &[("package.json", &mentioning)]].concat(), &[".: npm test", ".: pytest"]),
        ([&web[..], &[("Makefile", "test:\n\t$(MAKE) -C web test")]].concat(), &[".: make test"]),
        (vec![web[0], ("examples/a/go.mod", ""), ("examples/a/a_test.go", "")], &[]),
        (
            vec![("app/pubspec.yaml", "dependencies: {flutter: {sdk: flutter}}"), ("app/test/a_test.dart", "")],
            &["app: flutter test"],
        ),
        (
            vec![("package.json", "{}"), ("bun.lock", ""), ("a.test.ts", "import {test} from 'bun:test'")],
            &[".: bun test"],
        ),
        (
            vec![("package.json", "{}"), ("playwright.config.ts", ""), ("e2e/a.spec.ts", "")],
            &[".: npx playwright test"],
        ),
    ];
    for (files, expected) in cases {
        assert_eq!(found(&files), expected, "{files:?}");
    }
    assert!(found(&[("CMakeLists.txt", "enable_testing()\nadd_test(NAME a COMMAND true)")])[0].contains("ctest"));
}

#[test]
fn the_one_line_runs_every_suite() {
    let shop = api_and_web();
    shop.sh(shop.run("verify --detect").out.trim());
    assert_eq!(shop.read("../ran"), "api\nweb\n");
}

#[test]
fn only_the_due_suites_without_a_pass_run() {
    let shop = api_and_web();
    shop.sh("touch web/app.py");
    shop.write("api/app.py", "a = 1\n");
    assert_eq!(ran(&shop, "verify"), "api");
    shop.run("status").is(0, "web: not due");
    shop.stop().is(Remark, "2 tests passed");
    shop.write("web/app.py", "bug\n");
    shop.stop().is(Hold, "the tests in web have not been run");
    assert_eq!(ran(&shop, "verify"), "web");
    shop.may_run(SHIP).is(Deny, "api: pass").is(Deny, "web: fail");
    assert!(shop.dispatch("reviewer", "").input["prompt"].as_str().unwrap().contains("- web: fail"));
    shop.write("web/app.py", "");
    assert_eq!((shop.state("tests").as_str(), ran(&shop, "verify --all").as_str()), ("pass", "api web"));
    shop.write("shared.json", "{}");
    assert_eq!([ran(&shop, "verify"), ran(&shop, "verify")], ["api web"; 2]);
    shop.run("build finish").is(0, "");
    let state: Value = serde_yaml::from_str(&shop.read(STATE)).unwrap();
    assert_eq!(
        state["build_gate"]["verification"]["suites"][1],
        json!({"dir": "web", "command": "make test", "status": "pass"})
    );
}

#[test]
fn a_suite_is_due_for_what_it_depends_on_by_path() {
    let shop = api_and_web();
    shop.put("web/requirements.txt", "-e ../api\n").sh("git add -A && git commit -qm Link && git branch -f main");
    shop.put("api/app.py", "a = 1\n");
    assert_eq!(ran(&shop, "verify"), "api web");
}

#[test]
fn a_suite_that_is_removed_is_a_weakening() {
    let shop = api_and_web();
    shop.run("verify").is(0, "pass");
    shop.sh("rm -r web");
    shop.run("gate tests").is(1, "in web is gone");
}

#[test]
fn naming_a_detected_suite_in_the_configuration_weakens_nothing() {
    let shop = api_and_web();
    shop.run("verify").is(0, "pass:");
    shop.configure("verify: {suites: [{dir: api, command: make test}, {dir: web, command: make test}]}");
    shop.run("verify").is(0, "pass:");
}

#[test]
fn a_broken_manifest_is_named_and_the_others_run() {
    let shop = api_and_web();
    shop.put("cli/pyproject.toml", "[project]\nname = \n").put("cli/test_a.py", "def test_a(): ...");
    shop.run("verify").is(2, "cli/pyproject.toml:2: invalid TOML");
    assert_eq!((shop.read("../ran").as_str(), shop.state("tests").as_str()), ("api\nweb\n", "fail"));
}

#[test]
fn an_empty_json_manifest_is_broken_only_where_it_hides_tests() {
    let shop = api_and_web();
    shop.put("package.json", "").put("ui/package.json", "\n").run("verify").is(0, "pass");
    shop.put("ui/cart.test.js", "test('adds', () => {})");
    shop.run("verify").is(2, "ui/package.json:1: invalid JSON: the file is empty");
    assert_eq!(shop.state("tests"), "fail");
}

#[test]
fn configured_suites_replace_detection() {
    let shop = api_and_web();
    shop.configure("verify:\n  suites:\n    - {dir: ./api/, command: make test}\n    - command: '! grep -r print web'");
    assert_eq!((ran(&shop, "verify").as_str(), shop.state("tests").as_str()), ("api", "pass"));
    shop.put("web/app.py", "print(1)").run("verify").is(1, "web/app.py:print");
    for (suites, words) in [
        ("[{dir: ../up, command: x}]", "inside the project"),
        ("[{dir: api}]", "needs a `command`"),
        ("[{dri: api, command: x}]", "did you mean `dir`"),
        ("[{dir: gone, command: x}]", ".phasegate.yaml:1: there is no folder gone"),
    ] {
        shop.configure(&format!("verify: {{suites: {suites}}}")).run("verify").is(2, words);
    }
}

#[test]
fn a_failed_build_fails_the_gate_until_the_content_changes() {
    let shop = Shop::planned();
    shop.configure("verify: {command: 'true', build: '! grep typo src/cart.py'}").write("src/cart.py", "typo");
    shop.run("verify --build").is(1, "");
    shop.run("verify").is(1, "the build check");
    shop.stop().is(Hold, "verify --build");
    shop.put("src/cart.py", "mended").run("verify").is(0, "pass");
}

#[test]
fn a_run_under_way_uses_up_no_attempt() {
    let shop = Shop::planned();
    shop.configure("verify: {command: 'echo > ../begun; read _ < ../go; exit 1'}").sh("mkfifo ../begun ../go");
    shop.write("src/cart.py", "total = 2\n");
    let running = shop.command("phasegate").arg("verify").spawn().unwrap();
    shop.sh("cat ../begun");
    for _ in 0..7 {
        shop.stop().is(Remark, "still running");
    }
    shop.sh("echo > ../go");
    running.wait_with_output().unwrap();
    shop.stop().is(Hold, "1 of 5");
}

#[test]
fn the_agents_own_full_run_is_adopted_where_that_costs_no_prompt() {
    let shop = api_and_web();
    shop.start().is(Remark, "`phasegate verify --quick`, and `phasegate verify` before the review");
    shop.write("api/app.py", "a = 1\n");
    let adopted = |command: &str| shop.may_run(command).input["command"].as_str().map(str::to_owned);
    assert_eq!(adopted("cd api && make test"), None);
    shop.put(".claude/settings.local.json", ALLOWED);
    for command in ["cd api && make test", "cd api && make  test 2>&1 | tail -n 20"] {
        assert_eq!(adopted(command).as_deref(), Some("cd api && phasegate verify"));
    }
    shop.at("api").may_run("make test | head").is(Remark, "is run as `phasegate verify`");
    for other in [
        "make test",
        "cd web && make test",
        "cd api && make test V=1",
        "cd api && make test | grep ok",
        "cd api && make test; ls",
    ] {
        assert_eq!(adopted(other), None, "{other}");
    }
    shop.put(".claude/settings.json", r#"{"permissions": {"deny": ["Bash(make:*)"]}}"#);
    assert_eq!(adopted("cd api && make test"), None);
    shop.put(".claude/settings.json", "{}")
        .configure("verify: {adopt: false}")
        .sh("git add -A && git commit -qm Off && git branch -f main");
    shop.put("api/app.py", "a = 2\n");
    assert_eq!(adopted("cd api && make test"), None);
}

#[test]
fn two_suites_in_one_folder_give_their_reason_once() {
    let shop = Shop::planned();
    shop.configure("verify: {suites: [{command: make a}, {command: make b}]}");
    assert_eq!(shop.status()["gates"]["tests"]["reason"], "the tests have not been run");
}

#[test]
fn the_suites_that_finished_before_an_interruption_need_not_run_again() {
    let shop = Shop::planned();
    let second =
        "echo second >> ../ran; test -e ../interrupted || { touch ../interrupted; kill -INT $PPID; sleep 99; }";
    shop.put(
        ".phasegate.yaml",
        json!({"verify": {"suites": [{"command": "echo first >> ../ran"}, {"command": second}]}}).to_string(),
    );
    assert_eq!(ran(&shop, "verify"), "first second");
    assert_ne!(shop.state("tests"), "pass");
    assert_eq!(ran(&shop, "verify"), "second");
    assert_eq!(shop.state("tests"), "pass");
}
