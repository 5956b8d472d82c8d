//! A project in a temporary folder, with a home of its own, and the client's side of a session.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

pub const FEATURE: &str = "specs/001-cart";
pub const TASKS: &str = "specs/001-cart/tasks.md";
pub const STATE: &str = "specs/001-cart/state.yaml";
pub const PLAN: &str = "## Phase 1: Cart\n\n- [ ] T001 Add the total in src/cart.py\n";
pub const SHIP: &str = "gh pr create --fill";
/// Each line of tests/cases is a test, and all fail while the cart holds a bug.
const RUNNER: &str = "n=$(grep -c . tests/cases)\nif grep -q bug src/cart.py; then echo 'not ok 1 - the total is wrong'; echo \"# pass $((n - 1))\"; echo '# fail 1'; exit 1; fi\necho \"# pass $n\"\n";

pub fn repository_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Said {
    Nothing,
    /// To the user, the agent or both, with no decision.
    Remark,
    Hold,
    Ask,
    Deny,
}

#[derive(Debug)]
pub struct Answer {
    pub said: Said,
    pub text: String,
    pub input: Value,
}

impl Answer {
    #[track_caller]
    pub fn is(self, said: Said, words: &str) -> Self {
        assert!(self.said == said && self.text.contains(words), "expected {said:?} with {words:?}, got {self:#?}");
        self
    }

    #[track_caller]
    pub fn passes(self) -> Self {
        self.is(Said::Nothing, "")
    }
}

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Run {
    #[track_caller]
    pub fn is(self, code: i32, words: &str) -> Self {
        assert!(
            self.code == Some(code) && (self.out.contains(words) || self.err.contains(words)),
            "expected {code} with {words:?}, got {self:#?}"
        );
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON: {self:#?}"))
    }
}

#[derive(Clone)]
pub struct Shop {
    folder: std::sync::Arc<tempfile::TempDir>,
    pub root: PathBuf,
    pub cwd: PathBuf,
    pub session: &'static str,
    pub env: Vec<(&'static str, String)>,
}

impl Shop {
    pub fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = phasegate::base::paths::resolve(folder.path()).join("my shöp");
        std::fs::create_dir(&root).unwrap();
        Self { folder: folder.into(), cwd: root.clone(), root, session: "one", env: Vec::new() }
    }

    /// Opted in, with source and tests, but with no git and no feature.
    pub fn bare() -> Self {
        let shop = Self::empty();
        shop.put("src/cart.py", "total = 1\n").put("tests/run.sh", RUNNER).put("tests/cases", "a\nb\n");
        shop.put(".gitignore", "build/\n*.log\n").configure("");
        shop
    }

    /// On the branch of a feature that has a spec and no plan.
    pub fn unplanned() -> Self {
        let shop = Self::bare();
        shop.put("specs/001-cart/spec.md", "# Cart\n")
            .sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb 001-cart");
        shop
    }

    pub fn planned() -> Self {
        let shop = Self::unplanned();
        shop.put(TASKS, PLAN);
        shop
    }

    /// With a change that has passed its tests and its review.
    pub fn reviewed() -> Self {
        let shop = Self::planned();
        shop.put("src/cart.py", "total = 2\n").run("verify").is(0, "pass");
        shop.review("status: pass").is(Said::Remark, "passed");
        shop
    }

    pub fn configure(&self, more: &str) -> &Self {
        let verify = if more.contains("verify:") { "" } else { "verify: {command: sh tests/run.sh}\n" };
        self.put(".phasegate.yaml", format!("{verify}{more}\n"))
    }

    pub fn outside(&self) -> &Path {
        self.root.ancestors().find(|folder| folder.file_name() == self.folder.path().file_name()).unwrap()
    }

    /// The same session, with `path` as its project.
    pub fn at(&self, path: &str) -> Self {
        Self { root: self.root.join(path), cwd: self.root.join(path), ..self.clone() }
    }

    pub fn with_env(&self, name: &'static str, value: &str) -> Self {
        Self { env: [self.env.clone(), vec![(name, value.to_owned())]].concat(), ..self.clone() }
    }

    /// With shell scripts of these names first on PATH.
    pub fn with_programs(&self, programs: &[(&str, &str)]) -> Self {
        for (name, script) in programs {
            self.put(&format!("../bin/{name}"), format!("#!/bin/sh\n{script}\n")).sh("chmod +x ../bin/*");
        }
        let path = self.sh("printf %s \"$PATH\"");
        self.with_env("PATH", &format!("{}:{path}", self.outside().join("bin").display()))
    }

    pub fn as_agent(&self) -> Self {
        self.with_env("CLAUDE_CODE_SESSION_ID", self.session)
    }

    pub fn put(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.root.join(path).parent().unwrap()).unwrap();
        std::fs::write(self.root.join(path), content).unwrap();
        self
    }

    pub fn read(&self, path: &str) -> String {
        std::fs::read_to_string(self.root.join(path)).unwrap()
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    pub fn command(&self, program: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_phasegate")).parent().unwrap();
        let mut command =
            Command::new(if program == "sh" { which::which("sh").unwrap() } else { binaries.join(program) });
        command.env_clear().current_dir(&self.cwd).env("HOME", self.outside()).env("GIT_CONFIG_NOSYSTEM", "1");
        let inherited = std::env::var_os("PATH").unwrap();
        command.env(
            "PATH",
            std::env::join_paths([binaries.to_owned()].into_iter().chain(std::env::split_paths(&inherited))).unwrap(),
        );
        // Windows starts no program without these.
        let system =
            ["SystemRoot", "ComSpec", "PATHEXT", "TEMP", "TMP"].map(|name| Some((name, std::env::var_os(name)?)));
        command.envs(system.into_iter().flatten()).env("USERPROFILE", self.outside());
        for role in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{role}_NAME"), "Test").env(format!("GIT_{role}_EMAIL"), "test@example.invalid");
        }
        command.envs(self.env.clone()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn finish(command: &mut Command, input: &[u8]) -> Run {
        let mut child = command.spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Run { code: output.status.code(), out, err }
    }

    pub fn try_sh(&self, script: &str) -> Run {
        Self::finish(self.command("sh").args(["-c", script]), b"")
    }

    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        self.try_sh(script).is(0, "").out
    }

    pub fn run(&self, words: &str) -> Run {
        self.run_with(&words.split(' ').collect::<Vec<_>>())
    }

    pub fn run_with(&self, args: &[&str]) -> Run {
        Self::finish(self.command("phasegate").args(args), b"")
    }

    pub fn status(&self) -> Value {
        self.run("status --json").is(0, "").json()
    }

    pub fn state(&self, gate: &str) -> String {
        self.status()["gates"][gate]["state"].as_str().unwrap().to_owned()
    }

    /// Also checks what must hold of every answer, or the client drops it or skips the user's prompt.
    pub fn raw_event(&self, name: &str, bytes: &[u8]) -> Answer {
        let run = Self::finish(&mut self.command("phasegate-hook"), bytes).is(0, "");
        let json = if run.out.is_empty() { Value::Null } else { run.json() };
        let specific = &json["hookSpecificOutput"];
        assert!(
            run.err.is_empty()
                && !run.out.contains(":null")
                && (specific.is_null() || specific["hookEventName"] == name),
            "{run:#?}"
        );
        let texts = [&specific["permissionDecisionReason"], &specific["additionalContext"], &json["systemMessage"]];
        let text = texts.into_iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n");
        let said = match specific["permissionDecision"].as_str() {
            Some("deny") => Said::Deny,
            Some("ask") => Said::Ask,
            Some(other) => panic!("the hook answered {other}"),
            None if name.ends_with("Stop") && specific["additionalContext"].is_string() => Said::Hold,
            None if text.is_empty() => Said::Nothing,
            None => Said::Remark,
        };
        Answer { said, text, input: specific["updatedInput"].clone() }
    }

    pub fn event(&self, name: &str, fields: Value) -> Answer {
        let mut event = json!({"session_id": self.session, "cwd": self.cwd, "hook_event_name": name});
        event.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        self.raw_event(name, event.to_string().as_bytes())
    }

    pub fn tool(&self, tool: &str, input: Value) -> Answer {
        self.event("PreToolUse", json!({"tool_name": tool, "tool_input": input}))
    }

    /// Only asks whether `path` may be written.
    pub fn may_write(&self, path: &str) -> Answer {
        self.tool("Write", json!({"file_path": self.root.join(path), "content": "x\n"}))
    }

    pub fn may_run(&self, command: &str) -> Answer {
        self.tool("Bash", json!({ "command": command }))
    }

    /// The answer before the call if that stops it, else the one after.
    fn call(&self, tool: &str, input: Value, perform: impl FnOnce()) -> Answer {
        let before = self.tool(tool, input.clone());
        if matches!(before.said, Said::Deny | Said::Ask) {
            return before;
        }
        perform();
        self.event("PostToolUse", json!({"tool_name": tool, "tool_input": input}))
    }

    pub fn write(&self, path: &str, content: &str) -> Answer {
        self.call("Write", json!({"file_path": self.root.join(path), "content": content}), || {
            _ = self.put(path, content)
        })
    }

    pub fn bash(&self, command: &str) -> Answer {
        self.call("Bash", json!({ "command": command }), || drop(self.as_agent().try_sh(command)))
    }

    /// Where there is a repository.
    pub fn commit(&self) -> &Self {
        self.sh("! test -e .git || { git add -A && git commit -qm Work --allow-empty; }");
        self
    }

    pub fn start(&self) -> Answer {
        self.event("SessionStart", json!({"source": "startup"}))
    }

    pub fn stop(&self) -> Answer {
        self.event("Stop", json!({"last_assistant_message": "Done.", "background_tasks": []}))
    }

    pub fn typed(&self, skill: &str, args: &str) -> Answer {
        self.event("UserPromptExpansion", json!({"command_name": format!("phasegate:{skill}"), "command_args": args}))
    }

    pub fn agent(&self, name: &str, agent: &str, id: &str, message: &str) -> Answer {
        self.event(
            name,
            json!({"agent_type": format!("phasegate:{agent}"), "agent_id": id, "last_assistant_message": message}),
        )
    }

    pub fn dispatch(&self, agent: &str, prompt: &str) -> Answer {
        let input = json!({"subagent_type": format!("phasegate:{agent}"), "prompt": prompt, "description": "work"});
        self.event("PreToolUse", json!({"tool_name": "Agent", "tool_input": input, "tool_use_id": prompt}))
    }

    pub fn report(&self, agent: &str, message: &str) -> Answer {
        self.agent("SubagentStart", agent, agent, "");
        self.agent("SubagentStop", agent, agent, message)
    }

    pub fn review(&self, report: &str) -> Answer {
        self.report("reviewer", report)
    }
}
