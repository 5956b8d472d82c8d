"""What phasegate writes passes the real Prettier, also where it holds users' words."""

from conftest import PHASEGATE

WORDS = 'Keep *cents* in __init__.py, a|b  "quoted"\n* one\n+ two\n\n1) three\n\n- 日本語 <b>\n\n- four_'
TASK = "---\nid: A-1\ncomponent: a\ndepends_on: []\nstatus: pending\npriority: 1\n---\n\n# Add `*` to __a__\n\n## Goal\n\nAdd a.py.\n"


def test_our_files_leave_the_format_check_green(project):
    project.command("true")
    project.write("design/spec/overview.md", "# Shop\n\n## Components\n\n- a\n- b\n")
    project.write("design/tasks/A-1.md", TASK)
    project.run("prettier", "--write", ".")
    project.commit()
    calls = [["check"], ["build", "start"], ["journal", WORDS], ["journal", "Plain"], ["verify"], ["setup", "--shared"]]
    calls += [
        ["journal", "--", words] for words in (WORDS.replace("<b>", ""), "See http://a.test", "- http://a.test\n\n- b")
    ]
    calls += [["skip", "review", "--reason", WORDS], ["build", "finish", "--context", WORDS], ["finalize"]]
    for call in calls:
        assert project.run(PHASEGATE, *call).returncode in (0, 1), call
    assert {"progress.md", "plan-check.md", "state.yaml"} <= {file.name for file in project.root.glob("design/state/*")}
    checked = project.run("prettier", "--list-different", ".")
    assert (checked.returncode, checked.stdout) == (0, "")
