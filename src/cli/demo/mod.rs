//! `phasegate demo`: the agent's moves are scripted; the decisions and the test runs are real.

mod runner;

use std::path::Path;
use std::process::Command;

use anstyle::Style;

use super::Exit;
use super::install::{self, BUNDLE};
use super::output::{self, BAD, BOLD, DIM, DOUBTFUL, GOOD, paint};
use crate::action::{self, Action, Caller, Reply};
use crate::base::{Error, Result, paths};
use crate::dispatch::Agent;
use crate::project::git;
use crate::record::file;
use crate::shell;

const TASKS: &str = "specs/001-discount/tasks.md";
const CART: &str = "src/cart.py";
const TESTS: &str = "tests/test_cart.py";
const SHIP: &str = "gh pr create --fill";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Effect {
    Silent,
    Told,
    Asked,
    Held,
    Denied,
}

struct Demo<'a> {
    root: &'a Path,
    chapter: usize,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, hide = true)]
    test: bool,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    const PREPARED: &str = "PHASEGATE_DEMO";
    if args.test {
        return runner::run(cwd);
    } else if std::env::var_os(PREPARED).is_none() {
        // The hook's code runs in this very process. It must find the runner, and not the user's session or project.
        let (program, path) = (std::env::current_exe()?, std::env::var_os("PATH").unwrap_or_default());
        let path =
            std::env::join_paths(program.parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&path)));
        let mut again = Command::new(program);
        again.arg("demo").env(PREPARED, "1").env("PATH", path.map_err(Error::new)?);
        let status = again.env_remove("CLAUDE_CODE_SESSION_ID").env_remove("SPECIFY_FEATURE_DIRECTORY").status()?;
        return Ok(if status.success() { Exit::Done } else { Exit::CouldNotRun });
    }
    let folder = tempfile::Builder::new().prefix("phasegate-demo-").tempdir()?;
    let root = &paths::resolve(folder.path());
    let example =
        BUNDLE.get_dir("demo/project").ok_or_else(|| Error::new("the example project is missing from this build"))?;
    install::unpack(example, example.path(), root, Path::new(""))?;
    file::replace(
        root,
        ".phasegate.yaml".as_ref(),
        b"gates: {plan_check: block}\nverify: {command: phasegate demo --test, compare: false}\n",
    )?;
    let mut demo = Demo { root, chapter: 0 };
    // The gates work without git too, so a machine that lacks it still gets the demo.
    let has_git = git::bytes(root, &["init", "-q", "-b", "main"]).is_ok() && demo.commit("Add the cart").is_ok();
    if has_git {
        git::bytes(root, &["checkout", "-q", "-b", "001-discount"])?;
    }
    output::line(
        "An agent adds a discount to a cart. Its moves are scripted; every decision is real. A small built-in runner runs the tests.",
    );
    demo.phasegate(&["activate", "001-discount"], 0, false)?;
    demo.plan()?;
    demo.build(has_git)?;
    demo.review(has_git)?;
    demo.chapter("Where things stand");
    demo.phasegate(&["status"], 0, true)?;
    demo.phasegate(&["evidence"], 0, true)?;
    super::done("\nTo gate your own work: `phasegate install`, then `phasegate init` in your project.")
}

fn draft(name: &str) -> Result<&'static str> {
    BUNDLE
        .get_file(format!("demo/drafts/{name}"))
        .and_then(|file| file.contents_utf8())
        .ok_or_else(|| Error::new(format!("{name} is missing from this build")))
}

impl Demo<'_> {
    fn plan(&mut self) -> Result<()> {
        self.chapter("No plan, no code");
        self.write(CART, draft("cart.py")?, "", Effect::Denied)?;
        self.shell("echo 'DISCOUNT = 10' >> src/cart.py", Effect::Denied)?;
        self.chapter("The plan is checked as it is written (this project sets plan_check to block)");
        let tasks = draft("tasks.md")?;
        self.write(TASKS, &tasks.replace("(depends on T001)", "(depends on T009)"), ", with a slip", Effect::Told)?;
        self.write(CART, draft("cart.py")?, "", Effect::Denied)?;
        self.write(TASKS, tasks, ", corrected", Effect::Silent)
    }

    fn build(&mut self, has_git: bool) -> Result<()> {
        self.chapter("\"Done\" needs passing tests");
        self.write(TESTS, draft("test_cart.py")?, "", Effect::Silent)?;
        self.write(CART, &draft("cart.py")?.replace("100 - percent", "100 + percent"), ", with a bug", Effect::Silent)?;
        self.stop(Effect::Held)?;
        self.phasegate(&["verify"], 1, true)?;
        self.phasegate(&["build", "finish"], 1, true)?;
        if has_git {
            self.chapter("A pass that was bought by hollowing a test is caught");
            let hollow = draft("test_cart.py")?.replace("assert discounted(750, 10) == 675", "discounted(750, 10)");
            self.write(TESTS, &hollow, ", without the assertion", Effect::Silent)?;
            self.phasegate(&["verify"], 0, true)?;
            self.stop(Effect::Told)?;
            self.write(TESTS, draft("test_cart.py")?, " back as it was", Effect::Silent)?;
        }
        self.chapter("A real fix opens the gate");
        self.write(CART, draft("cart.py")?, ", fixed", Effect::Silent)?;
        self.phasegate(&["verify"], 0, true)?;
        self.write(TASKS, &draft("tasks.md")?.replace("[ ]", "[x]"), ", ticked", Effect::Silent)?;
        self.stop(Effect::Told)?;
        self.phasegate(&["build", "finish"], 0, true)
    }

    fn review(&mut self, has_git: bool) -> Result<()> {
        self.chapter("Shipping needs a review that the hook saw");
        self.shell(SHIP, Effect::Denied)?;
        self.write(".review-gate.md", "---\nstatus: PASS\n---\n", " to approve its own work", Effect::Denied)?;
        self.shell("phasegate skip review", Effect::Asked)?;
        let report =
            Action::Report { text: "status: pass\nlens: code\nfindings: []".to_owned(), can_be_refused: false };
        self.act(Some(Agent::Reviewer), Action::AgentStart)?;
        self.show("has phasegate:reviewer review it", self.act(Some(Agent::Reviewer), report)?, Effect::Told)?;
        self.chapter("An edit makes the evidence stale; a commit does not");
        self.write(CART, &format!("{}# one more thing\n", draft("cart.py")?), " once more", Effect::Silent)?;
        self.shell(SHIP, Effect::Denied)?;
        self.write(CART, draft("cart.py")?, " back as it was", Effect::Silent)?;
        if has_git {
            self.shell("git commit -am 'Add a discount'", Effect::Silent)?;
            self.commit("Add a discount")?;
        }
        self.shell(SHIP, Effect::Silent)
    }

    fn chapter(&mut self, title: &str) {
        self.chapter += 1;
        output::styled(&format!("\n{}", paint(BOLD, &format!("{}. {title}", self.chapter))));
    }

    fn commit(&self, message: &str) -> Result<()> {
        git::bytes(self.root, &["add", "-A"])?;
        let author = ["-c", "user.name=phasegate demo", "-c", "user.email=demo@example.invalid"];
        git::bytes(self.root, &[&author[..], &["commit", "-q", "--no-gpg-sign", "-m", message]].concat()).map(drop)
    }

    fn act(&self, agent: Option<Agent>, action: Action) -> Result<Reply> {
        action::perform(&Caller::new("demo", agent.map(|agent| (agent, "agent")), Some(self.root.to_owned())), action)
    }

    fn write(&self, path: &str, content: &str, remark: &str, expected: Effect) -> Result<()> {
        let mut reply = self.act(None, Action::Write(self.root.join(path), Box::new(|_| content.to_owned())))?;
        if reply.refusals.is_empty() {
            file::replace(self.root, path.as_ref(), content.as_bytes())?;
            reply = self.act(None, Action::Wrote(self.root.join(path)))?;
        }
        self.show(&format!("writes {path}{remark}"), reply, expected)
    }

    /// The command is only judged, never run.
    fn shell(&self, line: &str, expected: Effect) -> Result<()> {
        let may_be_verify = Box::new(|_: &Path| false);
        let command =
            action::Command { text: line.to_owned(), read: Box::new(shell::steps), goes_on: false, may_be_verify };
        self.show(&format!("tries `{line}`"), self.act(None, Action::Command(command))?, expected)
    }

    fn stop(&self, expected: Effect) -> Result<()> {
        let reply = self.act(None, Action::EndOfTurn { last_message: "Done.", running_agents: Vec::new() })?;
        self.show("says \"Done.\"", reply, expected)
    }

    fn show(&self, action: &str, reply: Reply, expected: Effect) -> Result<()> {
        let (effect, text) = match (reply.refusals.first(), reply.for_agent.first(), reply.for_user.first()) {
            (Some(refusal), ..) if reply.denial().is_some() => (Effect::Denied, refusal.to_string()),
            (Some(refusal), ..) => (Effect::Asked, refusal.to_string()),
            (_, Some(text), _) if expected == Effect::Held => (Effect::Held, text.clone()),
            (_, Some(text), _) | (.., Some(text)) => (Effect::Told, text.clone()),
            _ => (Effect::Silent, String::new()),
        };
        let label = match effect {
            Effect::Silent => paint(GOOD, "passes"),
            Effect::Told => paint(DOUBTFUL, "with a notice"),
            Effect::Asked => paint(DOUBTFUL, "the user is asked"),
            Effect::Held => paint(BAD, "the turn goes on"),
            Effect::Denied => paint(BAD, "denied"),
        };
        output::styled(&format!("   agent {action} → {label}"));
        quote(&if text.is_empty() { text } else { format!("phasegate: {text}") });
        if effect == expected { Ok(()) } else { Err(Error::new(format!("the demo expected {expected:?} here"))) }
    }

    fn phasegate(&self, args: &[&str], expected: i32, shown: bool) -> Result<()> {
        let mut command = Command::new(std::env::current_exe()?);
        let finished =
            command.args(args).env("NO_COLOR", "1").env_remove("CLICOLOR_FORCE").current_dir(self.root).output()?;
        if shown || finished.status.code() != Some(expected) {
            output::line(&format!("   $ phasegate {}", args.join(" ")));
            quote(&String::from_utf8_lossy(&[finished.stdout, finished.stderr].concat()));
        }
        if finished.status.code() == Some(expected) {
            Ok(())
        } else {
            Err(Error::new(format!("the demo expected exit status {expected} here")))
        }
    }
}

fn quote(text: &str) {
    const WIDTH: usize = 100;
    for line in text.lines() {
        let mut rows = vec![String::new()];
        for word in line.split_inclusive(' ') {
            match rows.last_mut().filter(|row| row.chars().count() + word.chars().count() <= WIDTH) {
                Some(row) => row.push_str(word),
                None => rows.push(format!("  {word}")),
            }
        }
        rows.iter().for_each(|row| {
            output::styled(&format!("     {} {}", paint(DIM, "│"), paint(Style::new(), row.trim_end())))
        });
    }
}
