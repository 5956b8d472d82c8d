//! `.phasegate.yaml`: every key is optional, and an unknown one is an error.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{CONFIG_FILE, Project};
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, glob, nearest, paths};
use crate::plan::{self, Severity};

pub const FORMAT_VERSION: usize = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Gate {
    Plan,
    PlanCheck,
    Tests,
    Review,
}

impl Gate {
    pub const ALL: [Gate; 4] = [Gate::Plan, Gate::PlanCheck, Gate::Tests, Gate::Review];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        ["plan", "plan-check", "tests", "review"][self as usize]
    }

    /// As JSON and the configuration spell it.
    pub fn key(self) -> &'static str {
        ["plan", "plan_check", "tests", "review"][self as usize]
    }

    pub fn aliases(self) -> &'static [&'static str] {
        if self == Gate::Tests { &["verify", "test", "verification"] } else { &[] }
    }

    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|gate| [gate.key()].iter().chain(gate.aliases()).any(|name| yaml::same_key(name, word)))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Off,
    Warn,
    Ask,
    Block,
}

/// When the verification loop starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum When {
    Change,
    TasksDone,
}

#[derive(Debug, Clone, Default)]
pub struct Globs(Vec<String>);

impl Globs {
    /// As in a `.gitignore`, a pattern without a slash applies at any depth, and one for a folder covers what is in it.
    pub fn matches(&self, path: &str) -> bool {
        self.0.iter().any(|pattern| {
            let anchored = pattern.trim_start_matches("./").trim_matches('/');
            let mut prefixes = path.match_indices('/').map(|(slash, _)| &path[..slash]).chain([path]);
            prefixes.any(|prefix| glob::matches(anchored, prefix))
                || anchored.strip_suffix("/**") == Some(path)
                || (!pattern.trim_end_matches('/').contains('/')
                    && path.split('/').any(|name| glob::matches(anchored, name)))
        })
    }
}

#[derive(Debug, Clone)]
pub struct GivenSuite {
    pub dir: String,
    pub command: String,
    line: usize,
}

impl GivenSuite {
    pub fn fault(&self, cause: &str) -> String {
        Error::at_line(Path::new(CONFIG_FILE), self.line, cause).to_string()
    }
}

#[derive(Debug, Clone)]
pub struct Config {
    text: String,
    modes: [Option<Mode>; 4],
    pub base_branch: Option<String>,
    /// More folders that hold plans.
    pub plans: Vec<String>,
    pub exempt: Globs,
    pub source: Globs,
    /// They replace detection.
    pub suites: Vec<GivenSuite>,
    pub adopts_runs: bool,
    /// Failing tests are run at the fork point too.
    pub compares: bool,
    /// Where the scratch copy can't be confined, it does not run.
    pub requires_confinement: bool,
    pub build_command: Option<String>,
    pub timeout_seconds: usize,
    pub max_iterations: usize,
    pub when: When,
    pub check: plan::Options,
    pub max_retries: usize,
    pub guard_secrets: bool,
    pub secrets_allowed_in: Globs,
    pub guard_angular: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            text: String::new(),
            modes: [None; 4],
            base_branch: None,
            plans: Vec::new(),
            exempt: Globs::default(),
            source: Globs::default(),
            suites: Vec::new(),
            adopts_runs: true,
            compares: true,
            requires_confinement: true,
            build_command: None,
            timeout_seconds: 300,
            max_iterations: 5,
            when: When::Change,
            check: plan::Options::default(),
            max_retries: 2,
            guard_secrets: true,
            secrets_allowed_in: Globs::default(),
            guard_angular: true,
        }
    }
}

/// Each section and its keys. The JSON Schema is tested against this.
pub const KEYS: [(&str, &[&str]); 6] = [
    ("", &["version", "gates", "base_branch", "plans", "exempt", "source", "verify", "check", "orchestrate", "guards"]),
    ("gates", &["plan", "plan_check", "tests", "review"]),
    (
        "verify",
        &["command", "suites", "compare", "confine", "adopt", "build", "timeout_seconds", "max_iterations", "when"],
    ),
    ("check", &["strict", "context_budget", "rules"]),
    ("orchestrate", &["max_retries"]),
    ("guards", &["secrets", "secrets_allowed_in", "angular"]),
];

impl Config {
    pub fn load(project: &Project) -> Result<Self> {
        Self::load_like(project, &Self::default())
    }

    /// Spares parsing where the file is the same as that of `known`, as in the checkouts of one repository.
    pub fn load_like(project: &Project, known: &Self) -> Result<Self> {
        if !project.has_config {
            return Ok(Self::default());
        }
        let main =
            || project.main().filter(|_| !project.root.join(CONFIG_FILE).is_symlink())?.read(CONFIG_FILE).transpose();
        let source = project.read(CONFIG_FILE).transpose().or_else(main);
        let source = source.unwrap_or_else(|| Err(Error::in_file(Path::new(CONFIG_FILE), "is a link to nothing")))?;
        if source == known.text { Ok(known.clone()) } else { Self::parse(&source) }
    }

    pub fn parse(source: &str) -> Result<Self> {
        if source.lines().all(|line| line.trim().is_empty() || line.trim_start().starts_with('#')) {
            return Ok(Self::default());
        }
        let tree = yaml::parse(source, Path::new(CONFIG_FILE), 1)?;
        let top = Section { source, name: "", tree: &tree };
        if top.number("version", 1)?.is_some_and(|version| version > FORMAT_VERSION) {
            return Err(top.fault("version", "this file is for a newer phasegate; upgrade phasegate"));
        }
        for (name, keys) in KEYS {
            (if name.is_empty() { top } else { top.section(name) }).allow_only(keys)?;
        }
        let (verify, check, guards, defaults) =
            (top.section("verify"), top.section("check"), top.section("guards"), Self::default());
        let mut modes = [None; 4];
        for gate in Gate::ALL {
            let choices = [("block", Mode::Block), ("ask", Mode::Ask), ("warn", Mode::Warn), ("off", Mode::Off)];
            modes[gate as usize] = top.section("gates").choice(gate.key(), &choices)?;
        }
        Ok(Self {
            text: source.to_owned(),
            modes,
            base_branch: top.text("base_branch")?.map(|name| name.trim_start_matches("origin/").to_owned()),
            plans: top.folders("plans")?,
            exempt: top.globs("exempt")?,
            source: top.globs("source")?,
            suites: verify.suites()?,
            adopts_runs: verify.switch("adopt")?.unwrap_or(defaults.adopts_runs),
            compares: verify.switch("compare")?.unwrap_or(defaults.compares),
            requires_confinement: verify.switch("confine")?.unwrap_or(defaults.requires_confinement),
            build_command: verify.text("build")?,
            timeout_seconds: verify.number("timeout_seconds", 1)?.unwrap_or(defaults.timeout_seconds),
            max_iterations: verify.number("max_iterations", 1)?.unwrap_or(defaults.max_iterations),
            when: verify
                .choice("when", &[("change", When::Change), ("tasks-done", When::TasksDone)])?
                .unwrap_or(defaults.when),
            check: plan::Options {
                strict: check.switch("strict")?.unwrap_or(defaults.check.strict),
                context_budget: check.number("context_budget", 1)?.unwrap_or(defaults.check.context_budget),
                rules: check.section("rules").severities()?,
            },
            max_retries: top.section("orchestrate").number("max_retries", 0)?.unwrap_or(defaults.max_retries),
            guard_secrets: guards.switch("secrets")?.unwrap_or(defaults.guard_secrets),
            secrets_allowed_in: guards.globs("secrets_allowed_in")?,
            guard_angular: guards.switch("angular")?.unwrap_or(defaults.guard_angular),
        })
    }

    /// For one suite, or the build check.
    pub fn time_limit(&self) -> std::time::Duration {
        std::time::Duration::from_secs(self.timeout_seconds as u64)
    }

    /// The mode of `gate` for a plan of `format`.
    pub fn mode(&self, gate: Gate, format: Option<plan::Format>) -> Mode {
        let lenient = gate == Gate::PlanCheck && format != Some(plan::Format::Taskfolder);
        self.modes[gate as usize].unwrap_or(if lenient { Mode::Warn } else { Mode::Block })
    }
}

#[derive(Clone, Copy)]
struct Section<'a> {
    source: &'a str,
    name: &'a str,
    tree: &'a Yaml,
}

impl<'a> Section<'a> {
    fn section(self, name: &'a str) -> Self {
        Self { name, tree: self.tree.get(name), ..self }
    }

    fn fault(self, key: &str, cause: impl std::fmt::Display) -> Error {
        let start = yaml::line_of(self.source, self.name).filter(|_| !self.name.is_empty()).unwrap_or(1);
        let from_section = self.source.lines().skip(start - 1).collect::<Vec<_>>().join("\n");
        let written =
            self.tree.entries().iter().map(|(own, _)| own.as_str()).find(|own| yaml::same_key(own, key)).unwrap_or(key);
        Error::at_line(
            Path::new(CONFIG_FILE),
            start + yaml::line_of(&from_section, written).map_or(0, |line| line - 1),
            cause,
        )
    }

    fn allow_only(self, keys: &[&str]) -> Result<()> {
        if !matches!(self.tree, Yaml::Null | Yaml::Map(_)) {
            let subject = if self.name.is_empty() { "the file".to_owned() } else { format!("`{}`", self.name) };
            return Err(self.fault(
                self.name,
                format!("{subject} must hold `key: value` pairs, with the keys {}", keys.join(", ")),
            ));
        }
        for (at, (key, _)) in self.tree.entries().iter().enumerate() {
            if !keys.iter().any(|known| yaml::same_key(known, key)) {
                let close = nearest(key, keys.iter().copied())
                    .or_else(|| keys.iter().copied().find(|known| known.starts_with(key)));
                let hint = close.map_or_else(
                    || format!("the keys here are {}", keys.join(", ")),
                    |close| format!("did you mean `{close}`?"),
                );
                return Err(self.fault(key, format!("unknown key `{key}`; {hint}")));
            }
            if self.tree.entries()[..at].iter().any(|(earlier, _)| yaml::same_key(earlier, key)) {
                return Err(self.fault(key, format!("`{key}` is given twice")));
            }
        }
        Ok(())
    }

    fn text(self, key: &str) -> Result<Option<String>> {
        match self.tree.get(key) {
            Yaml::Null => Ok(None),
            Yaml::Text(text) => Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty())),
            _ => Err(self.fault(key, format!("`{key}` must be one value, not a list or a map"))),
        }
    }

    fn number(self, key: &str, least: usize) -> Result<Option<usize>> {
        let parse = |text: String| {
            let number = text
                .replace('_', "")
                .parse::<u32>()
                .ok()
                .map(|number| number as usize)
                .filter(|number| *number >= least);
            number.ok_or_else(|| {
                self.fault(key, format!("`{key}` must be a whole number, {least} or more, not `{text}`"))
            })
        };
        self.text(key)?.map(parse).transpose()
    }

    fn choice<T: Copy>(self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let pick = |text: String| {
            // Tools that write YAML 1.1 turn a bare `off` into `false`.
            let fits = |name: &str| yaml::same_key(name, &text) || (name == "off" && yaml::same_key("false", &text));
            let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            let found = choices.iter().find(|(name, _)| fits(name));
            found
                .map(|(_, value)| *value)
                .ok_or_else(|| self.fault(key, format!("`{key}` must be one of {}, not `{text}`", names())))
        };
        self.text(key)?.map(pick).transpose()
    }

    fn switch(self, key: &str) -> Result<Option<bool>> {
        self.choice(
            key,
            &[("true", true), ("false", false), ("on", true), ("off", false), ("yes", true), ("no", false)],
        )
    }

    fn globs(self, key: &str) -> Result<Globs> {
        let patterns: Option<Vec<&str>> = self.tree.get(key).items().iter().map(Yaml::text).collect();
        let patterns = patterns
            .ok_or_else(|| self.fault(key, format!("`{key}` must be a list of patterns, such as [\"scripts/**\"]")))?;
        Ok(Globs(patterns.into_iter().flat_map(glob::expand_braces).collect()))
    }

    fn folders(self, key: &str) -> Result<Vec<String>> {
        let folder = |item: &Yaml| paths::joined(paths::ROOT, item.text()?).filter(|folder| folder != paths::ROOT);
        let folders: Option<Vec<String>> = self.tree.get(key).items().iter().map(folder).collect();
        folders.ok_or_else(|| {
            self.fault(key, format!("`{key}` must be a list of folders inside the project, such as [rfcs]"))
        })
    }

    fn suites(self) -> Result<Vec<GivenSuite>> {
        let listed = self.tree.get("suites").items();
        let given = |item: &'a Yaml| {
            let entry = Self { name: "suites", tree: item, ..self };
            entry.allow_only(&["dir", "command"])?;
            let command = entry.text("command")?.ok_or_else(|| self.fault("suites", "each suite needs a `command`"))?;
            let written = entry.text("dir")?.unwrap_or_default();
            let dir = paths::joined(paths::ROOT, &written)
                .ok_or_else(|| entry.fault(&written, format!("`dir` must be inside the project, not `{written}`")))?;
            Ok(GivenSuite { dir, command, line: entry.fault(&written, "").line.unwrap_or(1) })
        };
        match self.text("command")? {
            Some(_) if !listed.is_empty() => Err(self.fault("suites", "give `command` or `suites`, not both")),
            Some(command) => Ok(vec![GivenSuite { dir: paths::ROOT.to_owned(), command, line: 1 }]),
            None => listed.iter().map(given).collect(),
        }
    }

    fn severities(self) -> Result<std::collections::BTreeMap<String, Option<Severity>>> {
        let levels = [
            ("error", Some(Severity::Error)),
            ("warning", Some(Severity::Warning)),
            ("warn", Some(Severity::Warning)),
            ("note", Some(Severity::Note)),
            ("off", None),
        ];
        let rules = plan::rule_names();
        self.allow_only(&rules)?;
        rules
            .into_iter()
            .filter_map(|rule| self.choice(rule, &levels).transpose().map(|level| Ok((rule.to_owned(), level?))))
            .collect()
    }
}
