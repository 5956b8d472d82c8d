//! Which checks `verify --detect` finds.

use serde_json::{Value, json};

use crate::shop::Shop;

const WORKFLOW: &str = ".github/workflows/ci.yml";

fn detected(files: &[(&str, &str)]) -> Value {
    let shop = Shop::empty();
    shop.put("pytest.ini", "[pytest]\n").put("test_app.py", "def test_a(): ...").put("api/app.py", "");
    for (path, content) in files {
        shop.put(path, content);
    }
    shop.run("verify --detect --json").is(0, "").json()
}

fn found(files: &[(&str, &str)]) -> Vec<String> {
    let line = |check: &Value| ["dir", "kind", "command"].map(|key| check[key].as_str().unwrap()).join(" ");
    detected(files)["checks"].as_array().unwrap().iter().map(line).collect()
}

fn workflow(steps: Value) -> String {
    json!({"on": ["pull_request"], "jobs": {"check": {"steps": steps}}}).to_string()
}

fn package(scripts: Value) -> String {
    json!({ "scripts": scripts }).to_string()
}

#[test]
fn a_known_tool_is_taken_in_its_checking_form() {
    for (step, check) in [
        ("uv run ruff check --fix .", ". lint uv run ruff check ."),
        ("python -m black .", ". format python -m black . --check"),
        ("npx prettier --write .", ". format prettier . --check"),
        ("uvx ruff@0.14 format", ". format ruff format --check"),
        ("cd api && mypy --install-types --non-interactive .", "api types mypy ."),
        ("npx tsc", ". types tsc --noEmit"),
        ("npx vue-tsc -b", ". types vue-tsc -b"),
        ("test -z \"$(gofmt -s -l .)\"", ". format gofmt -s -l ."),
        ("bundle exec rubocop -A", ". lint bundle exec rubocop"),
        ("dotnet format", ". format dotnet format --verify-no-changes"),
        ("cargo fmt --all -- --check", ". format cargo fmt --all -- --check"),
        ("flake8 > report.txt", ". lint flake8"),
    ] {
        assert_eq!(found(&[(WORKFLOW, &workflow(json!([{ "run": step }])))]), [check]);
    }
}

#[test]
fn other_steps_are_never_taken() {
    for step in ["pip install ruff mypy", "ruff --version", "echo run eslint", "./deploy.sh", "tsc --watch", "pytest"] {
        assert_eq!(found(&[(WORKFLOW, &workflow(json!([{ "run": step }])))]), [""; 0], "{step}");
    }
}

#[test]
fn a_script_is_judged_by_what_it_runs() {
    let ci = workflow(json!([{"run": "npm run lint"}]));
    let with = |lint: &str| {
        let scripts = package(json!({"lint": lint, "prepare:db": "prisma migrate deploy"}));
        found(&[(WORKFLOW, &ci), ("package.json", &scripts)])
    };
    assert_eq!(with("node tools/style.js"), [". lint npm run lint"]);
    assert_eq!(with("eslint --fix src"), [". lint eslint src"]);
    assert_eq!(with("npm run prepare:db && eslint src"), [". lint eslint src"]);
    assert_eq!(with("git ls-files | sed s/a/b/ | node tools/style.js"), [". lint npm run lint"]);
    for first in ["npm install", "git stash", "sed -i s/a/b/ app.js", "go generate ./...", "node gen.js > app.js"] {
        assert_eq!(with(&format!("{first} && node tools/style.js")), [""; 0], "{first}");
    }
}

#[test]
fn a_tool_whose_configuration_has_it_write_source_is_told_not_to() {
    let scripts = package(json!({"lint": "ruff check .", "typecheck": "tsc"}));
    let with = |ruff: &str, tsconfig: &str| {
        found(&[("package.json", &scripts), ("ruff.toml", ruff), ("tsconfig.json", tsconfig)])
    };
    assert_eq!(with("fix = true", "{}"), [". lint ruff check . --no-fix", ". types tsc --noEmit"]);
    let harmless = with("fix = false", r#"{"compilerOptions": {"noEmit": true}}"#);
    assert_eq!(harmless, [". lint npm run lint", ". types npm run typecheck"]);
}

#[test]
fn a_step_that_looks_like_a_check_is_named_if_it_is_not_run() {
    let named = |step: Value| detected(&[(WORKFLOW, &workflow(json!([step])))])["not_checked"] != json!([]);
    for script in ["tox -e lint", "git ls-files | xargs ruff check", "shellcheck *.sh", "cd $dir && mypy ."] {
        assert!(named(json!({ "run": script })), "{script}");
    }
    assert!(named(json!({"uses": "super-linter/super-linter@v7"})));
    for script in ["pip install flake8 pylint", "pytest", "echo lint", "eslint --version"] {
        assert!(!named(json!({ "run": script })), "{script}");
    }
}

#[test]
fn calls_are_followed_through_folders_make_and_shell_scripts() {
    let ci = workflow(json!([{"run": "make all-checks", "working-directory": "api"}, {"run": "sh tools/types.sh"}]));
    let files = [
        (WORKFLOW, ci.as_str()),
        ("api/Makefile", "all-checks:\n\tpip install flake8\n\t@flake8 .\n"),
        ("tools/types.sh", "set -e\n# pylint api\nmypy api\n"),
    ];
    assert_eq!(found(&files), ["api lint flake8 .", ". types mypy api"]);
}

#[test]
fn a_tools_wrapper_script_is_taken_for_the_tool() {
    let ci = workflow(json!([{"run": "./gradlew build"}]));
    let files = [(WORKFLOW, ci.as_str()), ("gradlew", "#!/bin/sh\nexec java -jar wrapper.jar\n")];
    assert_eq!(found(&files), [". build ./gradlew assemble"]);
}

#[test]
fn variables_that_are_plain_text_are_filled_in() {
    let script = "#!/bin/sh -e\nexport BIN=\"\"\nif [ -d venv ]; then\n  BIN=venv/bin/\nfi\nSRC=\"api tests\"\n${BIN}mypy $SRC\n";
    let ci = workflow(json!([{"run": "scripts/check"}, {"run": "flake8 $SRC", "env": {"SRC": "api"}}]));
    assert_eq!(found(&[(WORKFLOW, &ci), ("scripts/check", script)]), [". lint flake8 api", ". types mypy api tests"]);
}

#[test]
fn a_task_that_is_told_to_rewrite_is_run_without_that() {
    let root = json!({"workspaces": ["api"], "scripts": {"lint": "turbo run lint -- --fix"}}).to_string();
    let api = package(json!({"lint": "eslint ."}));
    assert_eq!(found(&[("package.json", &root), ("api/package.json", &api)]), ["api lint npm run lint"]);
}

#[test]
fn actions_hooks_and_gitlab_name_checks_too() {
    let action = workflow(json!([{"uses": "astral-sh/ruff-action@v3", "with": {"args": "format --check"}}]));
    assert_eq!(found(&[(WORKFLOW, &action)]), [". format ruff format --check"]);

    let local = (".github/actions/lint/action.yml", "runs: {using: composite, steps: [{run: mypy api}]}");
    let uses_local = workflow(json!([{"uses": "./.github/actions/lint"}]));
    assert_eq!(found(&[local, (WORKFLOW, &uses_local)]), [". types mypy api"]);

    let hooks = (
        ".pre-commit-config.yaml",
        "repos:\n  - hooks: [{id: black}, {id: typos}, {id: own, entry: ruff check --fix}]\n",
    );
    assert_eq!(found(&[hooks]), [""; 0]);
    let runs_hooks = workflow(json!([{"uses": "pre-commit/action@v3"}]));
    assert_eq!(found(&[hooks, (WORKFLOW, &runs_hooks)]), [". lint ruff check .", ". format black --check ."]);

    let pipeline = "lint:\n  script: [cd api, flake8]\nship:\n  environment: live\n  script: [mypy .]\n";
    assert_eq!(found(&[(".gitlab-ci.yml", pipeline)]), ["api lint flake8"]);
    let including = (".gitlab-ci.yml", "include: [{local: /ci/lint.yml}]");
    assert_eq!(found(&[including, ("ci/lint.yml", pipeline)]), ["api lint flake8"]);
}

#[test]
fn usual_names_stand_in_where_ci_names_nothing() {
    let scripts = package(json!({"lint": "eslint .", "format": "prettier -w .", "build": "vite build"}));
    let manifest = ("package.json", scripts.as_str());
    let without_ci = [". lint npm run lint", ". build npm run build"];
    assert_eq!(found(&[manifest]), without_ci);
    assert_eq!(found(&[manifest, (WORKFLOW, &workflow(json!([{"run": "pytest"}])))]), [". lint npm run lint"]);
    let deploying = "on: push\njobs:\n  site:\n    steps: [{run: mypy .}, {run: wrangler deploy}]\n";
    assert_eq!(found(&[manifest, (WORKFLOW, deploying)]), without_ci);
}

#[test]
fn what_only_ci_can_run_is_named_as_not_checked() {
    let steps = json!([{"run": "mypy ${{ matrix.folder }}"}, {"run": "flake8", "env": {"KEY": "${{ secrets.KEY }}"}}]);
    let detected = detected(&[
        (WORKFLOW, &workflow(steps)),
        (".github/workflows/broken.yml", "on: [push\n"),
        (".github/workflows/shared.yml", "on: push\njobs: {all: {uses: shop/ci/.github/workflows/all.yml@v1}}"),
    ]);
    assert_eq!(detected["checks"], json!([]));
    assert_eq!(detected["faults"], json!([]));
    for words in
        ["broken.yml", "another repository", "needs a CI expression", "`flake8` is not run, since it needs a secret"]
    {
        assert!(detected["not_checked"].to_string().contains(words), "{words}: {detected}");
    }
}

#[test]
fn a_workflow_reads_the_same_however_it_was_saved() {
    let text = "\u{feff}on: push\r\njobs:\r\n  a:\r\n    steps:\r\n      - run: |\r\n          flake8 \\\r\n            api\r\n";
    let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf_16] {
        let shop = Shop::empty();
        shop.put("api/app.py", "").put(WORKFLOW, bytes);
        assert_eq!(shop.run("verify --detect --json").json()["checks"][0]["command"], "flake8 api");
    }
}

#[test]
fn the_configuration_replaces_detection() {
    let ci = workflow(json!([{"run": "flake8"}]));
    let with = |config: &str| found(&[(WORKFLOW, &ci), (".phasegate.yaml", config)]);
    assert_eq!(with("verify: {checks: true}"), [". lint flake8"]);
    assert_eq!(with("verify: {checks: false}"), [""; 0]);
    assert_eq!(with("verify: {command: pytest}"), [""; 0]);
    assert_eq!(with("verify: {command: pytest, checks: [{dir: api, command: mypy .}]}"), ["api types mypy ."]);
}
