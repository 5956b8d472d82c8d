//! The scripts that a project's CI runs for a change: GitHub Actions and GitLab.

use super::variables::Variables;
use crate::base::Result;
use crate::base::paths::{self, ROOT};
use crate::base::yaml::{self, Yaml};
use crate::verify::checks::checkers;
use crate::verify::tree::Tree;

const WORKFLOWS: &str = ".github/workflows";
const GITLAB: &str = ".gitlab-ci.yml";
const PRE_COMMIT: &str = ".pre-commit-config.yaml";
/// In lower case. A job with one of these hands something out.
const SIGNS_OF_DEPLOYING: [&str; 12] = [
    "deploy",
    "publish",
    "gh-pages",
    "gh-release",
    "gh release",
    "semantic-release",
    "goreleaser",
    "changesets/action",
    "release-please",
    "release-drafter",
    "build-push-action",
    "docker push",
];

/// One step of CI.
pub struct CiScript {
    pub dir: String,
    pub script: String,
    pub may_fail: bool,
    /// What it needs that only CI has.
    pub unavailable: Option<&'static str>,
}

#[derive(Default)]
pub struct Ci {
    /// Whether anything runs for a change.
    pub exists: bool,
    pub scripts: Vec<CiScript>,
    /// What could not be read, in words.
    pub not_checked: Vec<String>,
}

pub fn read(tree: &Tree) -> Ci {
    let mut ci = Ci::default();
    let mut workflows = Vec::new();
    for path in tree.under(WORKFLOWS).iter().filter(|path| paths::has_extension(path, &["yml", "yaml"])) {
        workflows.extend(ci.parsed(tree, path).map(|workflow| (*path, workflow)));
    }
    let mut chosen: Vec<&Yaml> =
        workflows.iter().map(|(_, workflow)| workflow).filter(|workflow| is_ci(workflow)).collect();
    let is_called = |path: &str| {
        let mut jobs = chosen.iter().flat_map(|workflow| workflow.get("jobs").entries());
        jobs.any(|(_, job)| job.get("uses").text().is_some_and(|called| called.ends_with(path)) && !deploys(job))
    };
    let called: Vec<&Yaml> =
        workflows.iter().filter(|(path, _)| is_called(path)).map(|(_, workflow)| workflow).collect();
    chosen.extend(called);
    for workflow in chosen {
        ci.exists = true;
        for (_, job) in workflow.get("jobs").entries().iter().filter(|(_, job)| !deploys(job)) {
            ci.add_github_job(tree, workflow, job);
        }
    }
    if tree.has(GITLAB)
        && let Some(pipeline) = ci.parsed(tree, GITLAB)
    {
        ci.add_gitlab(&pipeline);
        ci.add_gitlab_includes(tree, pipeline.get("include"));
    }
    ci.add_pre_commit_hooks(tree);
    ci
}

impl Ci {
    fn parsed(&mut self, tree: &Tree, path: &str) -> Option<Yaml> {
        let parse = || -> Result<Yaml> { yaml::parse(&tree.text(path)?, path.as_ref(), 1) };
        match parse() {
            Ok(parsed) => Some(parsed),
            Err(error) => {
                self.exists = true;
                self.not_checked.push(format!("the checks in a file of CI that can't be read: {error}"));
                None
            }
        }
    }

    fn add_github_job(&mut self, tree: &Tree, workflow: &Yaml, job: &Yaml) {
        if let Some(called) = job.get("uses").text().filter(|called| !called.starts_with("./")) {
            let name = called.split('@').next().unwrap_or(called);
            self.not_checked.push(format!("any checks in `{name}`, a workflow of another repository"));
        }
        let default_dir =
            |scope: &Yaml| Some(scope.get("defaults").get("run").get("working-directory").text()?.to_owned());
        let default_dir = default_dir(job).or_else(|| default_dir(workflow));
        for step in job.get("steps").items() {
            let may_fail = [job, step].iter().any(|scope| scope.get("continue-on-error").is("true"));
            match self.local_action(tree, step) {
                Some(action) => {
                    let steps = action.get("runs").get("steps").items().iter();
                    self.scripts.extend(steps.filter_map(|inner| github_step(inner, None, may_fail)));
                }
                None => {
                    let Some(mut script) = github_step(step, default_dir.as_deref(), may_fail) else { continue };
                    script.script = with_variables(&script.script, [step, job, workflow]);
                    self.scripts.push(script);
                }
            }
        }
    }

    /// The action in this repository that `step` uses.
    fn local_action(&mut self, tree: &Tree, step: &Yaml) -> Option<Yaml> {
        let dir = step.get("uses").text()?.strip_prefix("./")?;
        let mut files = ["action.yml", "action.yaml"].into_iter().filter_map(|name| paths::joined(dir, name));
        self.parsed(tree, &files.find(|path| tree.has(path))?).filter(|action| !deploys(action.get("runs")))
    }

    fn add_gitlab(&mut self, pipeline: &Yaml) {
        for (name, job) in pipeline.entries().iter().filter(|(name, _)| !name.starts_with('.')) {
            let templates = job.get("extends").texts().into_iter().map(|template| pipeline.get(template));
            let scopes: Vec<&Yaml> = [job, job.get("<<")].into_iter().chain(templates).collect();
            let field = |key: &str| scopes.iter().map(|scope| scope.get(key)).find(|value| **value != Yaml::Null);
            let Some(script) = field("script") else { continue };
            let is_for_changes = field("environment").is_none() && !field("when").is_some_and(|when| when.is("manual"));
            if !is_for_changes || name.contains("deploy") || deploys(script) {
                continue;
            }
            self.exists = true;
            let lines: Vec<&str> = field("before_script").into_iter().chain([script]).flat_map(lines_of).collect();
            let may_fail = field("allow_failure").is_some_and(|value| value.is("true"));
            self.scripts.push(CiScript { dir: ROOT.to_owned(), script: lines.join("\n"), may_fail, unavailable: None });
        }
    }

    fn add_gitlab_includes(&mut self, tree: &Tree, includes: &Yaml) {
        let includes = if let Yaml::List(items) = includes { items.as_slice() } else { std::slice::from_ref(includes) };
        for include in includes.iter().filter(|include| **include != Yaml::Null) {
            let local = include.text().or(include.get("local").text()).map(|path| path.trim_start_matches('/'));
            match local.filter(|path| tree.has(path)) {
                Some(path) => {
                    if let Some(pipeline) = self.parsed(tree, path) {
                        self.add_gitlab(&pipeline);
                    }
                }
                None => self.not_checked.push(format!("any checks that {GITLAB} includes from elsewhere")),
            }
        }
    }

    /// pre-commit would install its hooks and let them rewrite files, so the tools behind them are run by themselves.
    fn add_pre_commit_hooks(&mut self, tree: &Tree) {
        let runs_hooks = |step: &&CiScript| step.script.contains("pre-commit run") || step.script.contains("prek run");
        let Some(may_fail) = self.scripts.iter().find(runs_hooks).map(|step| step.may_fail) else { return };
        let Some(config) = self.parsed(tree, PRE_COMMIT) else { return };
        for hook in config.get("repos").items().iter().flat_map(|repo| repo.get("hooks").items()) {
            let entry = hook.get("entry").text().map(|entry| {
                let is_handed_files = !hook.get("pass_filenames").is("false");
                if is_handed_files { format!("{entry} .") } else { entry.to_owned() }
            });
            let known = || hook.get("id").text().and_then(checkers::stand_in).map(str::to_owned);
            if let Some(script) = entry.or_else(known).filter(|_| !hook.get("stages").texts().contains(&"manual")) {
                self.scripts.push(CiScript { dir: ROOT.to_owned(), script, may_fail, unavailable: None });
            }
        }
    }
}

fn github_step(step: &Yaml, default_dir: Option<&str>, may_fail: bool) -> Option<CiScript> {
    let (script, dir) = match step.get("run").text() {
        Some(script) => (script.to_owned(), step.get("working-directory").text().or(default_dir)),
        None => (action_as_script(step)?, step.get("with").get("working-directory").text()),
    };
    let written_dir = dir.unwrap_or(ROOT).replace("${{ github.workspace }}", ROOT);
    let has_expression = written_dir.contains('$');
    let needs_secret = has_text(step.get("env"), &["secrets."]) && !has_text(step.get("env"), &["github_token"]);
    let unavailable = if needs_secret { Some("a secret") } else { has_expression.then_some("a CI expression") };
    let dir = if has_expression { ROOT.to_owned() } else { paths::joined(ROOT, &written_dir)? };
    Some(CiScript { dir, script, may_fail, unavailable })
}

/// `script` with the values that the `env` of its `scopes` gives, the innermost first.
fn with_variables(script: &str, scopes: [&Yaml; 3]) -> String {
    let mut variables = Variables::default();
    for (name, value) in scopes.iter().flat_map(|scope| scope.get("env").entries()) {
        variables.note(&format!("{name}=\"{}\"", value.text().unwrap_or_default()));
    }
    variables.fill_in(script)
}

fn lines_of(script: &Yaml) -> Vec<&str> {
    match script {
        Yaml::List(items) => items.iter().flat_map(lines_of).collect(),
        other => Vec::from_iter(other.text()),
    }
}

/// A workflow that runs only on pushes and deploys is none. One for pull requests may deploy in a job of its own.
fn is_ci(workflow: &Yaml) -> bool {
    let events = workflow.get("on");
    let has = |event: &str| events.has(event) || events.texts().contains(&event);
    let is_only_for_tags = events.get("push").has("tags") && !events.get("push").has("branches");
    has("pull_request") || has("merge_group") || (has("push") && !is_only_for_tags && !deploys(workflow.get("jobs")))
}

fn deploys(part: &Yaml) -> bool {
    match part {
        // A step's name, such as "Publish test results", says too little.
        Yaml::Map(entries) => {
            entries.iter().any(|(key, value)| !["name", "with", "env"].contains(&key.as_str()) && deploys(value))
        }
        Yaml::List(items) => items.iter().any(deploys),
        other => {
            has_text(other, &SIGNS_OF_DEPLOYING) && !has_text(other, &["migrate deploy", "--dry-run", "test-result"])
        }
    }
}

/// Whether any text in `part` holds one of the lower-case `words`.
fn has_text(part: &Yaml, words: &[&str]) -> bool {
    match part {
        Yaml::Null => false,
        Yaml::Text(text) => {
            let text = text.to_lowercase();
            words.iter().any(|word| text.contains(word))
        }
        Yaml::List(items) => items.iter().any(|item| has_text(item, words)),
        Yaml::Map(entries) => entries.iter().any(|(_, value)| has_text(value, words)),
    }
}

fn action_as_script(step: &Yaml) -> Option<String> {
    let action = step.get("uses").text()?.split('@').next()?;
    if action == "pre-commit/action" || action.ends_with("/prek-action") {
        return Some("pre-commit run".to_owned());
    }
    let Some(command) = checkers::stand_in(action) else {
        // It runs nothing, and gets the action named as not checked.
        return (action.contains("lint") && !action.contains("setup")).then(|| action.to_owned());
    };
    let (program, usual_arguments) = command.split_once(' ').unwrap_or((command, ""));
    // Ruff's action takes the subcommand among its arguments, and the others only options.
    Some(match step.get("with").get("args").text() {
        Some(arguments) if program == "ruff" => format!("ruff {arguments}"),
        Some(arguments) => format!("{program} {usual_arguments} {arguments}"),
        None => command.to_owned(),
    })
}
