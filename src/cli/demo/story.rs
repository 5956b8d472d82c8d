//! The demo's script: what the agent does, and what must come of it.

use super::moves::{Demo, Outcome};
use super::{CART, TESTS};
use crate::base::{Error, Result};
use crate::cli::install::BUNDLE;

const TASKS: &str = "specs/001-discount/tasks.md";
const SHIP: &str = "gh pr create --fill";
/// Exit codes of `phasegate`.
const SUCCESS: i32 = 0;
const GATE_NOT_OPEN: i32 = 1;

pub fn play(demo: &mut Demo, has_git: bool) -> Result<()> {
    demo.run_phasegate(&["activate", "001-discount"], SUCCESS)?;
    plan(demo)?;
    build(demo, has_git)?;
    review(demo, has_git)?;
    demo.chapter("Where things stand");
    demo.show_phasegate(&["status"], SUCCESS)?;
    demo.show_phasegate(&["evidence"], SUCCESS)
}

fn plan(demo: &mut Demo) -> Result<()> {
    demo.chapter("No plan, no code");
    demo.write(CART, draft("cart.py")?, "", Outcome::Denied)?;
    demo.try_command("echo 'DISCOUNT = 10' >> src/cart.py", Outcome::Denied)?;
    demo.chapter("The plan is checked as it is written (this project sets plan_check to block)");
    let tasks = draft("tasks.md")?;
    demo.write(TASKS, &tasks.replace("(depends on T001)", "(depends on T009)"), ", with a slip", Outcome::Told)?;
    demo.write(CART, draft("cart.py")?, "", Outcome::Denied)?;
    demo.write(TASKS, tasks, ", corrected", Outcome::Silent)
}

fn build(demo: &mut Demo, has_git: bool) -> Result<()> {
    demo.chapter("\"Done\" needs passing tests");
    demo.write(TESTS, draft("test_cart.py")?, "", Outcome::Silent)?;
    demo.write(CART, &draft("cart.py")?.replace("100 - percent", "100 + percent"), ", with a bug", Outcome::Silent)?;
    demo.end_turn(Outcome::Held)?;
    demo.show_phasegate(&["verify"], GATE_NOT_OPEN)?;
    demo.show_phasegate(&["build", "finish"], GATE_NOT_OPEN)?;
    if has_git {
        demo.chapter("A pass that was bought by hollowing a test is caught");
        let hollow = draft("test_cart.py")?.replace("assert discounted(750, 10) == 675", "discounted(750, 10)");
        demo.write(TESTS, &hollow, ", without the assertion", Outcome::Silent)?;
        demo.show_phasegate(&["verify"], SUCCESS)?;
        demo.end_turn(Outcome::Told)?;
        demo.write(TESTS, draft("test_cart.py")?, " back as it was", Outcome::Silent)?;
    }
    demo.chapter("A real fix opens the gate");
    demo.write(CART, draft("cart.py")?, ", fixed", Outcome::Silent)?;
    demo.show_phasegate(&["verify"], SUCCESS)?;
    demo.write(TASKS, &draft("tasks.md")?.replace("[ ]", "[x]"), ", ticked", Outcome::Silent)?;
    demo.end_turn(Outcome::Told)?;
    demo.show_phasegate(&["build", "finish"], SUCCESS)
}

fn review(demo: &mut Demo, has_git: bool) -> Result<()> {
    demo.chapter("Shipping needs a review that the hook saw");
    demo.try_command(SHIP, Outcome::Denied)?;
    demo.write(".review-gate.md", "---\nstatus: PASS\n---\n", " to approve its own work", Outcome::Denied)?;
    demo.try_command("phasegate skip review", Outcome::Asked)?;
    demo.get_review("status: pass\nlens: code\nfindings: []", Outcome::Told)?;
    demo.chapter("An edit makes the evidence stale; a commit does not");
    demo.write(CART, &format!("{}# one more thing\n", draft("cart.py")?), " once more", Outcome::Silent)?;
    demo.try_command(SHIP, Outcome::Denied)?;
    demo.write(CART, draft("cart.py")?, " back as it was", Outcome::Silent)?;
    if has_git {
        demo.try_command("git commit -am 'Add a discount'", Outcome::Silent)?;
        demo.commit("Add a discount")?;
    }
    demo.try_command(SHIP, Outcome::Silent)
}

/// A file as the agent is going to write it.
fn draft(name: &str) -> Result<&'static str> {
    BUNDLE
        .get_file(format!("demo/drafts/{name}"))
        .and_then(|file| file.contents_utf8())
        .ok_or_else(|| Error::new(format!("{name} is missing from this build")))
}
