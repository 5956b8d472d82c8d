use phasegate::plan::{self, CheckOptions, Format};

use crate::project::{Project, found, ids, of_rule, waves};

const AUTH: &str = "design/tasks/AUTH-001.md";
const AUTH_SPEC: &str = "design/spec/components/auth.md";
const OVERVIEW: &str = "design/spec/overview.md";

fn design() -> Project {
    Project::from("design")
}

#[test]
fn every_path_into_it_loads_the_whole_folder() {
    let project = design().with("design/tasks/README.md", "Notes.").with("design/state/progress.md", "# Progress");
    for path in ["", "design", "design/tasks", AUTH] {
        let plan = project.load(path);
        assert_eq!((plan.format, waves(&plan).as_str()), (Format::Taskfolder, "DB-001 | AUTH-001"));
        assert!(plan.inputs.contains(&project.root.join("design/spec/stack.md")));
        assert!(!plan.inputs.iter().any(|input| input.starts_with(project.root.join("design/state"))));
    }
    let task = &project.load("design").tasks[0];
    assert_eq!(
        (task.title.as_str(), task.priority, task.files.join(" ").as_str()),
        ("Sign-in endpoint", Some(2), "src/auth.rs")
    );
    assert_eq!(
        task.context[1].read(&project.root).unwrap().trim(),
        "- `find_user(email) -> Option<User>` ignores letter case"
    );
}

#[test]
fn a_broken_file_is_one_finding_and_the_rest_are_checked() {
    let project = design()
        .edited("design/tasks/DB-001.md", "component: db", "component: a: b")
        .edited(AUTH, "auth.md", "gone.md");
    let findings: Vec<_> =
        project.check("design").findings.iter().map(|finding| (finding.rule, finding.line)).collect();
    assert_eq!(findings, [("context-missing", 21), ("malformed-task", 3)]);
}

#[test]
fn every_component_needs_a_task() {
    let row = design().edited(OVERVIEW, "| auth |", "| **Mail Service** | Sends mail |\n| Auth Service |");
    assert_eq!(found(&row.check("design"), "component-coverage"), ["error 8"]);
    let items = "# A\n## 3. Components\n- **db**: users\n  - a detail\n- `auth` - sign-in\n- cache\n## Component interactions\n- auth calls db\n";
    assert_eq!(found(&design().with(OVERVIEW, items).check("design"), "component-coverage"), ["error 6"]);
    assert_eq!(
        found(&design().with("design/spec/components/mail.md", "# mail").check("design"), "component-coverage"),
        ["error 1"]
    );
}

#[test]
fn a_contract_line_is_covered_by_label_identifier_or_text() {
    for (line, criterion, uncovered) in [
        ("- IC-3: Sessions end", "IC-3 holds", "error 11"),
        ("- `revoke_token(id)` ends a session", "`revoke_token` returns true", "error 11"),
        ("\n| Method | Path |\n|---|---|\n| DELETE | /session/{id} |", "DELETE /session/:id returns 204", "error 14"),
        ("```rust\n// Ends it.\npub fn log_out(id: Id) {\n}\n```", "log_out() returns 1", "error 13"),
        ("- Sessions end after an hour", "A test shows: sessions end after an hour.", "warning 11"),
    ] {
        let project = design().edited(AUTH_SPEC, "with 401\n", &format!("with 401\n{line}\n"));
        assert_eq!(found(&project.check("design"), "contract-coverage"), [uncovered], "{line}");
        let project = project.edited(AUTH, "- IC-2", &format!("- {criterion}\n- IC-2"));
        assert!(found(&project.check("design"), "contract-coverage").is_empty(), "{line}");
    }
}

#[test]
fn a_label_of_another_component_covers_nothing() {
    let project =
        design().edited(AUTH_SPEC, "IC-2", "IC-7").edited("design/spec/components/db.md", "- `find", "- IC-7 `find");
    let project = project.edited("design/tasks/DB-001.md", "shows that", "shows IC-7:");
    assert_eq!(found(&project.check("design"), "contract-coverage"), ["error 10"]);
}

#[test]
fn context_must_exist_inside_the_project() {
    for (item, problem) in [
        ("spec/none.md", "does not exist"),
        ("`spec/stack.md` (section: Stak)", "has no section"),
        ("../../secret.md", "outside the project"),
        ("spec/components", "can't be read"),
    ] {
        let project = design().with("../secret.md", "secret").edited(AUTH, "spec/components/auth.md", item);
        let report = project.check("design");
        assert_eq!(found(&report, "context-missing"), ["error 21 AUTH-001"]);
        assert!(of_rule(&report, "context-missing")[0].message.contains(problem), "{item}");
        assert!(project.load("design").tasks[0].context[0].read(&project.root).is_err(), "{item}");
    }
}

#[cfg(unix)]
#[test]
fn a_symlink_does_not_lead_out_of_the_project() {
    let project = design().with("../secret.md", "- [ ] T001 secret").with("specs/001-a/spec.md", "A spec.");
    for link in ["design/spec/link.md", "design/tasks/X-001.md", "specs/001-a/tasks.md"] {
        std::os::unix::fs::symlink(project.root.join("../secret.md"), project.root.join(link)).unwrap();
    }
    let project = project.edited(AUTH, "components/auth.md", "link.md");
    assert_eq!(
        project.check("design").errors().filter(|error| error.message.contains("outside the project")).count(),
        2
    );
    assert!(plan::load(&project.root, &project.root.join("specs/001-a")).is_err());
}

#[test]
fn a_section_keeps_a_large_file_within_the_budget() {
    let project = design().edited("design/spec/components/db.md", "in SQLite.", &"word\n".repeat(25_000));
    assert_eq!(found(&project.check("design"), "context-budget"), ["error 2 DB-001"]);
    assert!(
        plan::check(&project.load("design"), &CheckOptions { context_budget: 100_000, ..CheckOptions::default() })
            .passed()
    );
}

#[test]
fn tasks_of_one_component_should_be_ordered_and_may_be_joined() {
    let project = design();
    let second = project.read(AUTH).replace("id: AUTH-001", "id: AUTH-002");
    let report = project.with("design/tasks/AUTH-002.md", second).check("design");
    for rule in ["parallel-component", "parallel-file"] {
        assert_eq!(found(&report, rule), ["warning 2 AUTH-001,AUTH-002"]);
    }
    assert_eq!(found(&report, "small-task"), ["note 2 AUTH-001", "note 2 AUTH-002"]);
}

#[test]
fn another_tools_folder_needs_only_ids() {
    let project = Project::new()
        .with("work/a.md", "---\ntask_id: \"0026\"\nstatus: done\n---\n")
        .with("work/b.md", "---\ntask_id: 0027\ndepends-on:\n  - 0026\n---\n")
        .with("work/notes.md", "No task.");
    let plan = project.load("work/b.md");
    assert_eq!((ids(&plan), plan.tasks[0].is_done()), (vec!["0026", "0027"], true));
    assert!(project.check("work").findings.iter().all(|finding| finding.severity == plan::Severity::Note));
}
