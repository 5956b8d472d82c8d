use phasegate::plan::{Status, with_status};

use crate::project::{FEATURE, Project, TASKS};

#[test]
fn progress_is_written_in_place_and_is_no_change_of_plan() {
    for (fixture, path, id, old, new) in [
        ("feature", FEATURE, "T003", "- [ ] T003", "- [x] T003"),
        ("design", "design", "DB-001", "pending  # set", "complete  # set"),
    ] {
        let project = Project::from(fixture);
        let before = project.load(path);
        let position = before.find(id).unwrap();
        let task = &before.tasks[position];
        let source = project.read(&task.file);
        let done = with_status(&source, task, Status::Complete).unwrap();
        assert_eq!(done, source.replace(old, new));
        assert_eq!(with_status(&done, task, Status::Pending).unwrap(), source);
        project.write(&task.file, done);
        let after = project.load(path);
        assert!(after.tasks[position].is_done());
        assert_eq!(after.fingerprint(), before.fingerprint());
        project.write(&task.file, source.replace("src/", "lib/"));
        assert_ne!(project.load(path).fingerprint(), before.fingerprint());
    }
}

#[test]
fn a_step_without_a_box_has_no_place_for_a_status() {
    let plan = Project::new().with("plan.txt.md", "1. Do it\n").load("plan.txt.md");
    assert_eq!(with_status("1. Do it\n", &plan.tasks[0], Status::Complete), None);
}

#[test]
fn the_way_a_file_is_saved_changes_nothing() {
    let project = Project::from("feature").edited(TASKS, "T002, T003", "T002–T003, T099");
    let (text, fingerprint, findings) =
        (project.read(TASKS), project.load(FEATURE).fingerprint(), project.check(FEATURE).findings);
    assert_eq!(findings.len(), 1);
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [windows.into_bytes(), utf16, encoding_rs::WINDOWS_1252.encode(&text).0.into_owned()] {
        project.write(TASKS, bytes);
        assert_eq!(project.load(FEATURE).fingerprint(), fingerprint);
        assert_eq!(project.check(FEATURE).findings, findings);
    }
}
