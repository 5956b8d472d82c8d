"""A suite that can't start holds no turn, unless the work is the cause."""


def is_held(answer):
    return answer.get("decision") == "block" or "additionalContext" in answer.get("hookSpecificOutput", {})


def without_plan(project, more=""):
    project.write(".phasegate.yaml", "gates: {plan: 'off', plan_check: 'off'}\n" + more)


def test_a_module_that_the_fork_point_lacks_too_is_told_to_the_user(project):
    without_plan(project)
    project.cart("pytest")
    project.write("conftest.py", "import shop_cloud_sdk\n")
    project.branch({"notes.py": ""})
    assert project.verify()["state"] == "fail"
    answer = project.stop()
    assert not is_held(answer) and "No module named 'shop_cloud_sdk'" in answer["systemMessage"]
    assert project.phasegate("gate", "ship").returncode == 1


def test_one_that_the_work_began_to_import_holds_the_turn(project):
    without_plan(project)
    project.cart("pytest")
    project.branch({"notes.py": "", "conftest.py": "import shop_cloud_sdk\n"})
    project.verify()
    assert is_held(project.stop())


def test_a_daemon_that_is_down_is_told_to_the_user(project):
    without_plan(project, "verify: {command: docker compose run web pytest}\n")
    project.program("docker", "echo 'Cannot connect to the Docker daemon at unix:///var/run/docker.sock.'; exit 1")
    project.branch({"notes.py": ""})
    assert project.verify()["outcome"] == "setup_error"
    answer = project.stop()
    assert not is_held(answer) and "Docker daemon" in answer["systemMessage"]
