use crate::shop::Shop;

fn detected(files: &[(&str, &str)], flags: &str) -> Option<String> {
    let shop = Shop::empty();
    for (path, content) in files {
        shop.put(path, content);
    }
    shop.run(&format!("verify --detect --json{flags}")).is(0, "").json()["command"]
        .as_str()
        .map(|line| line.replace("python3 -m ", ""))
}

#[test]
fn each_detector_comes_before_the_next() {
    let order = [
        (".phasegate.yaml", "verify: {command: ./check}", "./check"),
        ("package.json", r#"{"scripts": {"test": "jest"}}"#, "npm test"),
        ("angular.json", "{}", "npx ng test --watch=false"),
        ("pyproject.toml", "[tool.pytest.ini_options]", "pytest"),
        ("go.mod", "", "go test ./..."),
        ("Cargo.toml", "", "cargo test"),
        ("Makefile", "lint test: build\n\tcheck", "make test"),
        ("bin/rails", "", "bin/rails test"),
        ("Rakefile", "task :test", "rake test"),
        ("gradlew", "", "./gradlew test"),
        ("pom.xml", "", "mvn test"),
        ("Shop.sln", "", "dotnet test"),
        ("mix.exs", "", "mix test"),
        ("deno.json", "{}", "deno test"),
        ("composer.json", r#"{"scripts": {"test": "phpunit"}}"#, "composer test"),
        ("justfile", "test:\n  check", "just test"),
        ("requirements.txt", "pytest==8", "pytest"),
    ];
    for start in 0..order.len() {
        let files: Vec<_> = order[start..].iter().map(|(path, content, _)| (*path, *content)).collect();
        assert_eq!(detected(&files, "").as_deref(), Some(order[start].2));
    }
}

#[test]
fn the_projects_own_tools_are_used_and_nothing_watches() {
    let jest = ("package.json", r#"{"scripts": {"test": "jest"}}"#);
    let pytest = ("pytest.ini", "");
    let cases: [(&[(&str, &str)], &str); 12] = [
        (&[jest, ("pnpm-lock.yaml", "")], "pnpm test"),
        (&[jest, ("bun.lock", "")], "bun run test"),
        (
            &[("package.json", r#"{"packageManager": "yarn@4", "scripts": {"test": "x"}}"#), ("package-lock.json", "")],
            "yarn test",
        ),
        (&[("package.json", r#"{"scripts": {"test": "jest --watchAll --ci"}}"#)], "jest --ci"),
        (&[("package.json", r#"{"scripts": {"test": "vitest watch"}}"#)], "vitest"),
        (&[("package.json", r#"{"scripts": {"test": "ng test"}}"#)], "npm test -- --watch=false"),
        (&[("package.json", r#"{"devDependencies": {"vitest": "3"}}"#), ("angular.json", "{}")], "npx vitest run"),
        (&[pytest, ("uv.lock", "")], "uv run pytest"),
        (&[pytest, ("poetry.lock", "")], "poetry run pytest"),
        (&[pytest, (".venv/bin/python", "")], ".venv/bin/python -m pytest"),
        (&[(".rspec", ""), ("Gemfile", "")], "bundle exec rspec"),
        (&[("package.json", "\u{feff}\r\n// ours\r\n{\"Scripts\": {\"test\": \"x\"}}")], "npm test"),
    ];
    for (files, expected) in cases {
        assert_eq!(detected(files, "").as_deref(), Some(expected));
    }
}

#[test]
fn look_alikes_are_no_test_command() {
    let placeholder = r#"{"scripts": {"test": "echo \"Error: no test specified\" && exit 1"}}"#;
    let makefile = ".PHONY: test\ntest := 1\n# test:\nunit-test:\n\tx\n";
    assert_eq!(
        detected(&[("package.json", placeholder), ("Makefile", makefile), ("pyproject.toml", "# [tool.pytest]")], ""),
        None
    );
    Shop::empty().put("package.json", "{\n\"a\" 1}").run("verify --detect").is(2, "package.json:2: invalid JSON");
}

#[test]
fn the_build_check_is_detected_too() {
    for (file, expected) in [
        (("Cargo.toml", ""), "cargo check"),
        (("go.mod", ""), "go build ./..."),
        (("package.json", r#"{"scripts": {"build": "tsc"}}"#), "npm run build"),
    ] {
        assert_eq!(detected(&[file], " --build").as_deref(), Some(expected));
    }
}

#[test]
fn python_tests_are_found_without_any_configuration() {
    let unittest = ("tests/test_a.py", "import unittest\nclass A(unittest.TestCase): ...");
    assert_eq!(detected(&[unittest], "").as_deref(), Some("unittest discover -s tests"));
    assert!(detected(&[unittest, ("tests/test_b.py", "def test_b(): ...")], "").unwrap().starts_with("pytest"));
    assert_eq!(detected(&[("tests/helper.py", ""), ("contest_a.py", "")], ""), None);
}

fn suites(files: &[(&str, &str)]) -> Vec<String> {
    let shop = Shop::empty();
    for (path, content) in files {
        shop.put(path, content);
    }
    let found = shop.run("verify --detect --json").is(0, "").json();
    let line = |suite: &serde_json::Value| {
        format!("{}: {}", suite["dir"].as_str().unwrap(), suite["command"].as_str().unwrap())
    };
    found["suites"].as_array().unwrap().iter().map(line).collect()
}

const GO: [(&str, &str); 2] = [("go.mod", "module shop"), ("cart_test.go", "")];

#[test]
fn a_recipe_that_the_project_documents_wins_over_a_bare_runner() {
    let recipe = ("Makefile", "test:\n\tgo test -tags sqlite ./...\n");
    assert_eq!(suites(&[GO[0], GO[1], recipe]), [".: go test ./..."]);
    assert_eq!(suites(&[GO[0], GO[1], recipe, ("README.md", "Run `make test-e2e`.")]), [".: go test ./..."]);
    for page in [("AGENTS.md", "Test with `make test`."), ("readme.md", "\u{feff}```sh\r\n$ make test  # all\r\n```")] {
        assert_eq!(suites(&[GO[0], GO[1], recipe, page]), [".: make test"]);
    }
    let web = [("package.json", r#"{"scripts": {"test": "jest"}}"#), ("a.test.js", "")];
    assert_eq!(
        suites(&[GO[0], GO[1], web[0], web[1], recipe, ("AGENTS.md", "`make test`")]),
        [".: make test", ".: npm test"]
    );
}

#[test]
fn a_container_wins_where_it_is_the_only_way_that_is_documented() {
    let found = |page: &str| detected(&[("pytest.ini", ""), ("compose.yaml", ""), ("README.md", page)], "").unwrap();
    assert_eq!(found("    docker compose run --rm web pytest\n"), "docker compose run --rm web pytest");
    assert_eq!(found("`docker compose run --rm web pytest`, or just `pytest`"), "pytest");
    assert_eq!(found("`docker compose run web reset-db && pytest`"), "pytest");
}

#[test]
fn an_nx_workspace_runs_through_nx() {
    let files = [
        ("package.json", r#"{"devDependencies": {"nx": "24", "vitest": "4"}}"#),
        ("nx.json", "{}"),
        ("libs/cart/project.json", r#"{"targets": {"test": {}}}"#),
        ("libs/cart/package.json", r#"{"devDependencies": {"vitest": "4"}}"#),
        ("libs/cart/cart.spec.ts", ""),
    ];
    assert_eq!(suites(&files), [".: npx nx run-many -t test"]);
}

#[test]
fn archives_dummy_applications_and_browser_tests_that_ci_leaves_out_are_no_suites() {
    for dir in ["archived/api", "_archive", "spec/dummy"] {
        let (manifest, test) = (format!("{dir}/go.mod"), format!("{dir}/a_test.go"));
        assert_eq!(suites(&[GO[0], GO[1], (&manifest, ""), (&test, "")]), [".: go test ./..."]);
    }
    let with_ci = |steps: &str| {
        let browser = ("smoke/package.json", r#"{"scripts": {"test": "playwright test"}}"#);
        suites(&[GO[0], GO[1], browser, ("smoke/a.spec.ts", ""), (".github/workflows/ci.yml", steps)])
    };
    assert_eq!(with_ci("run: go test ./..."), [".: go test ./..."]);
    assert_eq!(with_ci("run: cd smoke && npm test"), [".: go test ./...", "smoke: npm test"]);
}

#[test]
fn a_package_that_the_roots_list_of_projects_leaves_out_is_a_suite() {
    let script = r#"{"scripts": {"test": "vitest run"}}"#;
    let with_projects = |list: &str| {
        suites(&[
            ("package.json", r#"{"workspaces": ["packages/*"], "scripts": {"test": "vitest run"}}"#),
            ("vitest.config.ts", &format!("export default {{ test: {{ projects: {list} }} }}")),
            ("packages/api/package.json", script),
            ("packages/api/a.test.ts", ""),
            ("packages/web/package.json", script),
            ("packages/web/a.test.ts", ""),
        ])
    };
    assert_eq!(with_projects("['packages/api/vitest.config.ts']"), [".: npm test", "packages/web: npm test"]);
    for whole in ["['packages/*']", "['./packages/{api,web}']", "findProjects()"] {
        assert_eq!(with_projects(whole), [".: npm test"], "{whole}");
    }
}

#[test]
fn unittest_is_sent_into_the_folders_that_it_would_pass_over() {
    let test = "import unittest\nclass A(unittest.TestCase): pass\n";
    let files = [("tests/test_a.py", test), ("tests/unit/test_b.py", test), ("tests/unit/__init__.py", "")];
    assert_eq!(detected(&files, "").unwrap(), "unittest discover -s tests");
    assert_eq!(detected(&files[..2], "").unwrap(), "unittest discover -s tests && unittest discover -s tests/unit");
}

#[test]
fn a_deno_task_may_be_an_object_among_comments() {
    let tasks = "{\n// ours\n\"tasks\": {\"test\": {\"command\": \"deno test -A\"}}}";
    assert_eq!(detected(&[("deno.jsonc", tasks)], "").unwrap(), "deno task test");
    assert_eq!(detected(&[("deno.json", r#"{"imports": {"test": "./test.ts"}}"#)], "").unwrap(), "deno test");
}

#[test]
fn unittest_loads_tests_with_relative_imports_as_a_package() {
    let test = "import unittest\nfrom . import helper\nclass A(unittest.TestCase): pass\n";
    let files = [("tests/test_a.py", test), ("tests/__init__.py", "")];
    assert_eq!(detected(&files, "").unwrap(), "unittest discover -s tests -t .");
}
