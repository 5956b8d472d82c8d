//! What a call of an MCP tool does, told from the words of its name and the keys of its input.

use std::path::Path;

use serde_json::Value;

use crate::base::paths;
use crate::shell::{Effect, PullRequest, Step, WriteKind};

const READING_WORDS: [&str; 22] = [
    "get",
    "list",
    "read",
    "search",
    "find",
    "fetch",
    "query",
    "view",
    "show",
    "describe",
    "lookup",
    "resolve",
    "check",
    "status",
    "info",
    "overview",
    "tree",
    "screenshot",
    "snapshot",
    "navigate",
    "think",
    "thinking",
];
const WRITING_WORDS: [&str; 16] = [
    "write", "edit", "create", "update", "replace", "insert", "append", "patch", "move", "rename", "copy", "delete",
    "remove", "save", "apply", "push",
];
const FILE_WORDS: [&str; 2] = ["file", "files"];
const PULL_REQUEST_NOUNS: [&str; 5] = ["pullrequest", "apullrequest", "mergerequest", "pr", "mr"];
const PATH_KEYS: [&str; 9] =
    ["path", "file_path", "filePath", "relative_path", "pathInProject", "target_file", "file", "destination", "source"];
/// With one of these, the files are those of a repository on a server.
const REMOTE_KEYS: [&str; 3] = ["owner", "repo", "project_id"];

/// A tool's name without its server's, as lower-case words. `createPullRequest` and `create_pull-request` are alike.
struct ToolName {
    words: Vec<String>,
}

impl ToolName {
    fn parse(tool: &str) -> Self {
        let mut spaced = String::new();
        for character in tool.rsplit("__").next().unwrap_or(tool).chars() {
            if character.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(character);
        }
        let words = spaced.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty());
        Self { words: words.map(str::to_lowercase).collect() }
    }

    fn has_any(&self, wanted: &[&str]) -> bool {
        self.words.iter().any(|word| wanted.contains(&word.as_str()))
    }

    /// Whether its words, run together, end in `letters`.
    fn ends_with(&self, letters: &str) -> bool {
        self.words.concat().ends_with(letters)
    }

    /// Whether it ends in `verb` and a word for a pull request, in either order.
    fn acts_on_pull_request(&self, verb: &str) -> bool {
        PULL_REQUEST_NOUNS
            .iter()
            .any(|noun| self.ends_with(&format!("{verb}{noun}")) || self.ends_with(&format!("{noun}{verb}")))
    }
}

pub fn only_reads(tool: &str) -> bool {
    let name = ToolName::parse(tool);
    name.has_any(&READING_WORDS) && !name.has_any(&WRITING_WORDS)
}

pub fn steps(tool: &str, input: &Value, cwd: &Path) -> Vec<Step> {
    let name = ToolName::parse(tool);
    let is_remote = tool.to_lowercase().contains("github") || REMOTE_KEYS.iter().any(|key| !input[key].is_null());
    let mut effects = Vec::new();
    if let Some(request) = pull_request(&name, input) {
        effects.push(Effect::PullRequest(request));
    } else if !is_remote {
        effects = local_writes(&name, input, cwd);
        effects.push(Effect::Script);
    } else if name.has_any(&WRITING_WORDS) && name.has_any(&FILE_WORDS) {
        effects.push(Effect::RemoteEdit(branch_or_number(input, &["branch"])));
    }
    effects.dedup();
    effects.into_iter().map(|effect| Step { cwd: cwd.to_owned(), effect }).collect()
}

/// The value of the first of `keys` that `input` has.
fn branch_or_number(input: &Value, keys: &[&str]) -> Option<String> {
    match keys.iter().map(|key| &input[key]).find(|value| !value.is_null())? {
        Value::String(name) => Some(name.trim_start_matches("refs/heads/").to_owned()),
        number => Some(number.to_string()),
    }
}

/// The pull request that the tool creates, merges or marks as ready.
fn pull_request(name: &ToolName, input: &Value) -> Option<PullRequest> {
    let draft = input["draft"].as_bool().or(input["isDraft"].as_bool());
    if name.acts_on_pull_request("create") {
        return Some(PullRequest {
            creates: true,
            is_draft: draft == Some(true),
            named: branch_or_number(input, &["head", "source_branch", "sourceRefName"]),
            base: branch_or_number(input, &["base", "target_branch", "targetRefName"]),
        });
    }
    let merges = name.acts_on_pull_request("merge") || name.acts_on_pull_request("accept");
    let marks_ready = name.ends_with("readyforreview") || (name.acts_on_pull_request("update") && draft == Some(false));
    if !merges && !marks_ready {
        return None;
    }
    let named = branch_or_number(input, &["pullNumber", "pull_number", "merge_request_iid", "pullRequestId", "number"]);
    Some(PullRequest { named, ..PullRequest::default() })
}

fn local_writes(name: &ToolName, input: &Value, cwd: &Path) -> Vec<Effect> {
    if !name.has_any(&WRITING_WORDS) || input["dryRun"] == true {
        return Vec::new();
    }
    let removes = name.has_any(&["delete", "remove"]) && name.has_any(&FILE_WORDS);
    let how = if removes { WriteKind::Remove } else { WriteKind::Replace };
    let mut writes = Vec::new();
    for key in PATH_KEYS {
        // Only a move changes its source.
        if key == "source" && !name.has_any(&["move", "rename"]) {
            continue;
        }
        if let Some(path) = input[key].as_str()
            && is_local_file(name, path, cwd)
        {
            writes.push(Effect::Write(cwd.join(path), how));
        }
    }
    writes
}

/// Other tools have paths too, such as those of wiki pages.
fn is_local_file(name: &ToolName, path: &str, cwd: &Path) -> bool {
    let full_path = cwd.join(path);
    let is_local = name.has_any(&FILE_WORDS) || full_path.parent().is_some_and(Path::is_dir);
    let has_extension = paths::split(path).1.contains('.');
    is_local && (has_extension || full_path.is_file())
}
