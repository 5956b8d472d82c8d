"""Worktrees, merges, resumed reviewers and open pull requests."""

import pytest
from moves import agent, bash, say

EDIT = "echo '# cents' >> cart.py"
COMMIT = "git add -A && git commit -qm Cart"
REVIEW = "Review this change"
PASS, FAIL = say("status: pass\nfindings: []"), say("status: fail\nfindings:\n- severity: high\n  what: No tax")


@pytest.fixture
def hosted(shop):
    shop.write("specs/001-cart/plan.md", "# Plan: cart\n\nKeep prices in cents. `total` in cart.py sums them.\n")
    shop.run("sh", "-c", "git init -q --bare ../remote && git remote add origin ../remote && git push -qu origin main")
    return shop


def failures(session):
    return [at for at, (failed, _) in enumerate(session.results()) if failed]


def test_the_gates_hold_in_the_clients_own_worktree(shop):
    session = shop.play([{"tool": "EnterWorktree", "input": {"name": "cart"}}, bash(EDIT), say("Done.")])

    assert failures(session) == [1] and "still the unfilled template" in session.results()[1][1]
    assert "cents" not in shop.read(".claude/worktrees/cart/cart.py")


def test_a_merge_to_main_is_pushed_only_once_it_is_proven(hosted):
    hosted.run("sh", "-c", f"{EDIT} && {COMMIT} && rm .specify/feature.json")
    merge = bash("git checkout -q main && git merge -q work")
    moves = [merge, bash("git push"), bash("phasegate verify"), agent("reviewer", "review"), bash("git push")]
    session = hosted.play([*moves, say("Done.")], agents={REVIEW: [PASS]})

    assert failures(session) == [1] and "Shipping" in session.results()[1][1]
    assert "Cart" in hosted.run("git", "-C", "../remote", "log", "--oneline", "main").stdout


def test_a_push_to_an_open_pull_request_needs_the_gates(hosted):
    proven = [bash(EDIT), bash("phasegate verify"), agent("reviewer", "review")]
    opened = [bash("gh pr create --fill"), bash(f"{COMMIT} && git push -qu origin HEAD && gh pr create --fill")]
    more = [bash(EDIT), bash("phasegate verify"), bash(f"{COMMIT} && git push")]
    session = hosted.play([*proven, *opened, *more, say("Done.")], agents={REVIEW: [PASS]})

    assert failures(session) == [3, 7] and hosted.gh_calls() == ["pr create --fill"]
    assert "commit them first" in session.results()[3][1] and "review" in session.results()[7][1]


def test_a_resumed_reviewer_gets_the_brief_again(hosted):
    named = agent("reviewer", "review")
    resume = {"tool": "SendMessage", "input": {"to": "$AGENT", "summary": "Confirm", "message": "Fixed, just confirm."}}
    moves = [bash(EDIT), named, bash("echo 'RATE = 1' > tax.py"), bash("phasegate verify"), resume, bash("sleep 3")]
    session = hosted.play([*moves, say("Done.")], agents={REVIEW: [FAIL, PASS]})

    _, after = session.heard(REVIEW).split("Fixed, just confirm.")
    assert "Whatever you were told" in after and "- tax.py" in after
    assert hosted.states()["review"] == "pass"
