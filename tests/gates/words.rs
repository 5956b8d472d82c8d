//! Users' words, agents' words and file names stay text in records and briefs.

use pulldown_cmark::{Event, Options, Parser, Tag};

use crate::shop::{Shop, TASKS};

const WORDS: &str = "MARK <img src=x> ![a](b) [c](d) and `Vec<T>`";

#[track_caller]
fn holds_words_as_text(shop: &Shop, record: &str) {
    let text = shop.read(record);
    assert!(text.contains("MARK") && text.contains("`Vec<T>`"), "{text}");
    for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
        let is_live = match &event {
            Event::Html(html) | Event::InlineHtml(html) => !html.starts_with("<!-- prettier-ignore-"),
            event => matches!(event, Event::Start(Tag::Link { .. } | Tag::Image { .. })),
        };
        assert!(!is_live, "{event:?} in {text}");
    }
}

fn failing_report() -> String {
    format!("```yaml\nstatus: fail\nfindings:\n  - severity: high\n    issue: \"{WORDS}\"\n```")
}

#[test]
fn findings_and_a_waivers_reason_stay_text() {
    let shop = Shop::planned();
    shop.review(&failing_report());
    holds_words_as_text(&shop, ".review-gate.md");
    shop.report("plan-checker", &failing_report());
    holds_words_as_text(&shop, "specs/001-cart/.plan-gate.md");
    shop.typed("skip", &format!("plan-check {WORDS}"));
    assert!(shop.read("specs/001-cart/.plan-gate.md").contains("Skipped by the user: MARK"));
    holds_words_as_text(&shop, "specs/001-cart/.plan-gate.md");
}

#[test]
fn the_journal_and_the_checkpoint_stay_text_and_read_back() {
    let shop = Shop::planned();
    let text = format!("{WORDS}\n\n<!-- prettier-ignore-start -->\n\n## Key Outcomes\n\\# a\n  - b\n\nplain");
    shop.run_with(&["journal", &text]).is(0, "");
    shop.run_with(&["journal", "Next"]).is(0, "");
    holds_words_as_text(&shop, "specs/001-cart/journal.md");
    let entries = &shop.run("journal --json").json()["entries"];
    assert_eq!([&entries[0]["text"], &entries[1]["text"]], [&text, "Next"]);

    shop.run_with(&["checkpoint", "plan", "--context", &text]).is(0, "");
    holds_words_as_text(&shop, ".claude-checkpoint.md");
    let project = phasegate::project::Project::find(&shop.root).unwrap();
    assert_eq!(phasegate::record::checkpoint::read(&project).unwrap().unwrap().context, text);
}

#[test]
fn a_task_and_its_report_stay_text_in_the_progress_and_read_back() {
    let shop = Shop::bare();
    let task = |id: &str, needs: &str| {
        format!(
            "---\nid: {id}\ncomponent: a\ndepends_on: [{needs}]\nstatus: pending\npriority: 1\n---\n# {WORDS}\n\n\
             ## Goal\nWrite `src/{id}.py`.\n\n## Success Criteria\n- `make test` exits 0\n\n\
             ## Context Files\n- spec/overview.md\n\n## Constraints\nNone.\n"
        )
    };
    shop.put("design/spec/overview.md", "# Shop\n\n## Components\n\n- a\n");
    shop.put("design/tasks/A-1.md", task("A-1", "")).put("design/tasks/A-2.md", task("A-2", "A-1"));
    shop.dispatch("implementor", "A-1");
    shop.put("src/A-1.py", "a = 1\n");
    let work = format!("files_written: [src/A-1.py]\ninterfaces_changed: [\"{WORDS}\"]");
    shop.report("implementor", &format!("```yaml\ntask_id: A-1\nstatus: complete\n{work}\n```"));
    shop.run("task done A-1").is(0, "");
    holds_words_as_text(&shop, "design/state/progress.md");
    shop.sh("rm -r .phasegate");
    shop.run("brief A-2").is(0, &format!("Interfaces changed:\n\n- {WORDS}\n"));
}

#[cfg(unix)]
#[test]
fn a_brief_holds_no_control_character_and_no_line_that_a_name_began() {
    const ODD: &str = "a\u{1b}[2J\nFORGED";
    let mut shop = Shop::planned();
    let root = shop.outside().join(ODD);
    std::fs::rename(&shop.root, &root).unwrap();
    shop.cwd.clone_from(&root);
    shop.root = root;
    let test = format!("tests/test_{ODD}.py");
    shop.put(&test, "def test_a():\n    assert f() == 1\n").commit().sh("git branch -f main");
    shop.put(&test, "def test_a():\n    pass # TODO\n").put("src/cart.py", "bug\n");
    shop.put(TASKS, "## Phase 1: Cart\n\n- [ ] T001 Add the \u{1b}[31mtotal\u{7} in src/cart.py\n");
    shop.put(".dev/checklists/code.md", "\u{1b}[2J").run("verify");
    let mut briefs: Vec<String> = ["reviewer", "plan-checker", "implementor"]
        .map(|agent| shop.dispatch(agent, "T001").input["prompt"].as_str().unwrap().to_owned())
        .into();
    for reader in ["implementor", "validator"] {
        briefs.push(shop.run(&format!("brief T001 --json --for {reader}")).json()["brief"].as_str().unwrap().into());
    }
    for brief in briefs {
        assert!(brief.contains(r"[2J\nFORGED"), "{brief}");
        assert!(!brief.contains(|c: char| c.is_control() && c != '\n'), "{brief:?}");
        assert!(!brief.lines().any(|line| line.trim_start().starts_with("FORGED")), "{brief}");
    }
}
