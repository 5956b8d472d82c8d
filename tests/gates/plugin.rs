use std::path::PathBuf;

use clap::CommandFactory;
use phasegate::base::{paths, yaml};
use phasegate::cli::Cli;
use phasegate::dispatch::report;
use serde_json::Value;

use crate::shop::{Shop, TASKS, repository_file};

fn read(path: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(repository_file("").join(path)).unwrap()
}

fn template(skill: &str) -> String {
    read(format!("skills/{skill}/SKILL.md")).split("```markdown\n").nth(1).unwrap().replace("```\n", "")
}

fn skills_and_agents() -> Vec<PathBuf> {
    let skills = paths::children(&repository_file("skills")).into_iter().map(|folder| folder.join("SKILL.md"));
    skills.chain(paths::children(&repository_file("plugin/agents"))).collect()
}

#[test]
fn every_frontmatter_parses_and_names_its_file() {
    for path in skills_and_agents() {
        let text = read(&path);
        let matter: serde_yaml::Value = serde_yaml::from_str(yaml::frontmatter(&text).unwrap().yaml).unwrap();
        let name = matter["name"].as_str().unwrap();
        assert!(
            path.ends_with(format!("{name}/SKILL.md"))
                || read(".claude-plugin/plugin.json").contains(&format!("./plugin/agents/{name}.md"))
        );
        assert!((20..130).contains(&matter["description"].as_str().unwrap().len()), "{name}");
        assert_eq!(matter["disable-model-invocation"] == true, ["skip", "accept", "setup"].contains(&name), "{name}");
    }
}

#[test]
fn every_command_skill_and_file_that_is_named_exists() {
    let pages = paths::children(&repository_file("docs")).into_iter().chain([repository_file("README.md")]);
    let mut commands = 0;
    for path in skills_and_agents().into_iter().chain(pages).filter(|path| !path.ends_with("commands.md")) {
        let text = read(&path);
        for line in text
            .split("`phasegate ")
            .skip(1)
            .map(|rest| rest.split('`').next().unwrap())
            .flat_map(|line| line.split(" && phasegate "))
        {
            let filled = line.replace("GATE", "tests").replace("gate NAME", "gate ship").replace("SHELL", "bash");
            let parsed =
                Cli::command().try_get_matches_from(["phasegate"].into_iter().chain(filled.split_whitespace()));
            assert!(parsed.is_ok(), "{}: `phasegate {line}`: {}", path.display(), parsed.unwrap_err());
            commands += 1;
        }
        for rest in text.split("phasegate:").skip(1) {
            let name = rest.split(|c: char| !c.is_ascii_lowercase() && c != '-').next().unwrap();
            let exists = [format!("skills/{name}"), format!("plugin/agents/{name}.md")]
                .iter()
                .any(|path| repository_file(path).exists());
            assert!(exists || name == "allow-secret", "{}: {name}", path.display());
        }
        // Reading a file of the plugin would cost the user a prompt.
        assert!(!path.ends_with("SKILL.md") || !text.contains("CLAUDE_PLUGIN_ROOT"), "{}", path.display());
    }
    assert!(commands > 60);
}

#[test]
fn each_agents_example_report_is_readable() {
    assert_eq!(
        report::review(&read("plugin/agents/reviewer.md"), &[]).unwrap().1.findings,
        ["[high] src/cart.py:14: A negative quantity is accepted, against FR-002"]
    );
    assert_eq!(report::plan_check(&read("plugin/agents/plan-checker.md")).unwrap().findings.len(), 1);
    assert_eq!(report::implementation(&read("plugin/agents/implementor.md")).unwrap().0.unwrap(), "AUTH-001");
    assert!(matches!(
        report::validation(&read("plugin/agents/validator.md")).unwrap().1,
        report::TaskReport::Rejected(report::Triage::Localized, _)
    ));
}

#[test]
fn the_templates_pass_the_strict_check() {
    let shop = Shop::empty();
    shop.put(TASKS, template("plan")).put("specs/001-cart/spec.md", "### User Story 1 - Total\n\n- **FR-001**: Sum\n");
    shop.put("design/tasks/AUTH-001.md", template("decompose")).put("design/spec/stack.md", "Python\n");
    shop.put("design/spec/overview.md", "## Component Inventory\n\n| Id | Job |\n|---|---|\n| auth | Sign-in |\n");
    shop.put(
        "design/spec/components/auth.md",
        "## Interface Contract\n\n- IC-1: `POST /login` returns 401 for a wrong password\n",
    );
    shop.put(".dev/sprints/export.md", template("sprint"));
    for plan in ["specs/001-cart", "design", ".dev/sprints/export.md"] {
        shop.run(&format!("check --strict {plan}")).is(0, "");
    }
}

#[test]
fn install_writes_a_self_contained_folder_and_upgrades_it() {
    let shop = Shop::empty();
    shop.put("mine/notes.txt", "").run("install --dir mine").is(2, "left alone");
    shop.run("install --dir plugin").is(0, "");
    shop.put("plugin/skills/retired/SKILL.md", "").sh("plugin/bin/phasegate install --dir plugin");
    assert!(
        shop.has("plugin/skills/review/SKILL.md")
            && shop.has("plugin/plugin/agents/reviewer.md")
            && !shop.has("plugin/skills/retired")
    );
    let hooks = shop.read("plugin/hooks/hooks.json");
    assert_eq!(
        hooks.matches("\"command\":").count(),
        hooks.matches("${CLAUDE_PLUGIN_ROOT}/bin/phasegate-hook").count()
    );
    let manifest: Value = serde_json::from_str(&shop.read("plugin/.claude-plugin/plugin.json")).unwrap();
    assert_eq!(
        shop.sh("plugin/bin/phasegate-hook --version").trim(),
        format!("phasegate-hook {}", manifest["version"].as_str().unwrap())
    );
}

#[test]
fn a_plugin_of_another_version_says_so() {
    let shop = Shop::planned();
    shop.put("../plugin/.claude-plugin/plugin.json", r#"{"name": "phasegate", "version": "9.9.9"}"#);
    assert!(
        shop.with_env("CLAUDE_PLUGIN_ROOT", shop.outside().join("plugin").to_str().unwrap())
            .start()
            .text
            .contains("plugin is version 9.9.9")
    );
}

#[test]
fn the_demo_runs_and_the_readme_shows_it() {
    let shop = Shop::empty().with_env("SPECIFY_FEATURE_DIRECTORY", "specs/other").with_env("CLICOLOR_FORCE", "1");
    let shown = shop.as_agent().run("demo").is(0, "Ready to ship").out;
    let lines =
        shown.lines().skip_while(|line| !line.contains("hollowing")).take_while(|line| !line.contains("build finish"));
    let picture = anstyle_svg::Term::new().min_width_px(880).render_svg(&lines.collect::<Vec<_>>().join("\n"));
    crate::manual::is_current("docs/demo.svg", &picture);
    assert_eq!(shop.sh("ls -A"), "");
}
