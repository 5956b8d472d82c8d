//! What the manual says, held against the product.

use clap::CommandFactory;
use phasegate::cli::Cli;
use phasegate::project::config::{self, Config};

use crate::shop::{Shop, repository_file};

fn read(path: &str) -> String {
    std::fs::read_to_string(repository_file(path)).unwrap()
}

pub fn is_current(path: &str, generated: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(repository_file(path), generated).unwrap();
    }
    assert!(read(path) == generated, "{path}: run this test with UPDATE_DOCS=1");
}

fn fenced(page: &str, language: &str) -> String {
    read(page).split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap().to_owned()
}

/// Adds a section to `page` for `command`, or for each of the commands under it.
fn reference(command: &clap::Command, page: &mut String) {
    if !command.has_subcommands() {
        *page += &command_section(command);
    }
    for subcommand in command.get_subcommands() {
        if subcommand.get_name() != "help" && !subcommand.is_hide_set() {
            reference(subcommand, page);
        }
    }
}

fn command_section(command: &clap::Command) -> String {
    let name = command.get_bin_name().unwrap().replace("phasegate ", "");
    let about = command.get_about().unwrap();
    let usage = command.clone().render_usage().to_string().replace("Usage: ", "");
    let mut arguments = String::new();
    for argument in command.get_arguments() {
        if !argument.is_global_set() && argument.get_id() != "help" && !argument.is_hide_set() {
            arguments += &argument_line(argument);
        }
    }
    let gap = if arguments.is_empty() { "" } else { "\n" };
    format!("\n## {name}\n\n{about}.\n\n```text\n{usage}\n```\n{gap}{arguments}")
}

fn argument_line(argument: &clap::Arg) -> String {
    let values: Vec<String> =
        argument.get_possible_values().iter().map(|value| format!("`{}`", value.get_name())).collect();
    let values = if values.is_empty() { String::new() } else { format!(": {}", values.join(", ")) };
    format!("- `{argument}`: {}{values}\n", argument.get_help().unwrap())
}

#[test]
fn the_command_reference_is_current() {
    let mut command = Cli::command();
    command.build();
    let mut page = format!(
        "# Commands\n\nGenerated from the command line itself. Every command takes `-C DIR`, to run as if started \
         there.\n\n{}\n",
        command.get_after_help().unwrap()
    );
    reference(&command, &mut page);
    is_current("docs/commands.md", &page);
    Shop::empty().run("completions bash").is(0, "--trust-records");
}

#[test]
fn the_schema_is_current() {
    let schema = serde_json::to_string_pretty(&config::json_schema()).unwrap();
    is_current("schema/phasegate.schema.json", &format!("{schema}\n"));
}

#[test]
fn the_manual_names_every_option() {
    let page = read("docs/configuration.md");
    let schema = config::json_schema();
    for (name, property) in schema["properties"].as_object().unwrap() {
        let keys = match property["properties"].as_object() {
            Some(_) if name == "gates" => vec!["gates.NAME".to_owned()],
            Some(options) => options.keys().map(|key| format!("{name}.{key}")).collect(),
            None => vec![name.clone()],
        };
        for key in keys {
            assert!(page.contains(&format!("`{key}`")), "docs/configuration.md does not name `{key}`");
        }
    }
}

#[test]
fn the_example_configurations_are_read() {
    assert_eq!(Config::parse(&fenced("docs/configuration.md", "yaml")).unwrap().base_branch.unwrap(), "develop");
    let uncommented = read("plugin/templates/phasegate.yaml").replace("\n# ", "\n");
    assert_eq!(Config::parse(&uncommented).unwrap().suites[0].command, "make check");
}

#[test]
fn the_recipes_work() {
    let shop = Shop::planned();
    let status_line = phasegate::record::client_settings::STATUS_LINE;
    assert!(shop.sh(status_line).starts_with("001-cart 0/1") && Shop::empty().sh(status_line).is_empty());

    shop.put(".git/hooks/pre-push", fenced("docs/recipes.md", "sh"))
        .sh("chmod +x .git/hooks/pre-push && git init -q --bare ../remote && git push -q ../remote 001-cart");
    shop.try_sh("git push ../remote HEAD:main").is(1, "tests: missing");
    shop.run("verify");
    shop.run("build finish");
    shop.review("status: pass");
    shop.try_sh("git push ../remote HEAD:main").is(1, "commit everything");
    shop.try_sh("git add -A && git commit -qm Cart && git push ../remote main").is(1, "Check out what you push");
    shop.sh("git push -q ../remote HEAD:main && git clone -qb main ../remote ../ci");

    let job: serde_yaml::Value = serde_yaml::from_str(&fenced("docs/recipes.md", "yaml")).unwrap();
    let steps: Vec<&str> = job["steps"].as_sequence().unwrap().iter().filter_map(|step| step["run"].as_str()).collect();
    for step in &steps {
        shop.at("../ci").sh(step);
    }
    shop.at("../ci").put("src/cart.py", "unreviewed").try_sh(steps[0]).is(1, "");
    Shop::empty().sh(steps[1]);
}
