//! PreToolUse: sends each tool call to what judges it.

use super::answer::Answer;
use super::event::Tool;
use super::scene::Scene;
use super::write::{Means, Target};
use super::{agent_call, command, subagent};
use crate::base::Result;
use crate::shell::PullRequest;

pub fn handle(scene: &Scene) -> Result<Answer> {
    let event = scene.event;
    let input = match (event.tool(), event.input()) {
        (Tool::Other | Tool::ExitPlanMode, _) => return Ok(Answer::default()),
        (Tool::PullRequest { creates }, _) => return Ok(mcp_pull_request(scene, creates)),
        (_, Err(error)) if scene.home().is_none() => return Ok(Answer::notice(error.to_string())),
        (_, input) => input?,
    };
    Ok(match event.tool() {
        Tool::Edit => {
            let Some(target) = input.file_path.and_then(|path| Target::of(scene, &path, Means::Tool)) else {
                return Ok(Answer::default());
            };
            let answer = target.judge(scene);
            if answer.is_denial() { answer } else { answer.and(target.note(scene)) }
        }
        Tool::Shell => command::judge(scene, &input),
        Tool::Agent => agent_call::before(scene, &input)?,
        Tool::Handback => subagent::handback(scene, input.message.as_deref().unwrap_or_default())?,
        _ => Answer::default(),
    })
}

fn mcp_pull_request(scene: &Scene, creates: bool) -> Answer {
    let Some(site) = scene.home() else { return Answer::default() };
    let keys: &[&str] = if creates {
        &["head", "source_branch", "sourceRefName"]
    } else {
        &["pullNumber", "pull_number", "merge_request_iid", "pullRequestId", "number"]
    };
    let input = scene.event.input_json();
    let named = keys.iter().find_map(|key| input.get(key)).map(|name| {
        name.as_str().map_or_else(|| name.to_string(), |name| name.trim_start_matches("refs/heads/").to_owned())
    });
    let request = PullRequest { creates, named };
    command::ship(scene, &site, false, |workspace| {
        Some(workspace.shipment_of_request(&request, workspace.project.branch()))
    })
}
