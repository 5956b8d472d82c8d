//! What a call of an MCP tool does, told from the words of its name and the keys of its input.

use std::path::Path;

use serde_json::Value;

use crate::base::paths;
use crate::shell::{Effect, How, PullRequest, Step};

const READING: &str = "get list read search find fetch query view show describe lookup resolve check status info overview \
                       tree screenshot snapshot navigate think thinking";
const WRITING: &str =
    "write edit create update replace insert append patch move rename copy delete remove save apply push";
const PATH_KEYS: [&str; 9] =
    ["path", "file_path", "filePath", "relative_path", "pathInProject", "target_file", "file", "destination", "source"];
/// With one of these, the files are those of a repository on a server.
const REMOTE_KEYS: [&str; 3] = ["owner", "repo", "project_id"];

/// `createPullRequest` and `create_pull-request` alike, as lower-case words.
fn words(tool: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in tool.rsplit("__").next().unwrap_or(tool).chars() {
        spaced.extend((c.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced.push(c);
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

fn has_any(words: &[String], list: &str) -> bool {
    words.iter().any(|word| list.split_whitespace().any(|own| own == word))
}

pub fn only_reads(tool: &str) -> bool {
    let words = words(tool);
    has_any(&words, READING) && !has_any(&words, WRITING)
}

pub fn steps(tool: &str, input: &Value, cwd: &Path) -> Vec<Step> {
    let words = words(tool);
    let is_remote = tool.to_lowercase().contains("github") || REMOTE_KEYS.iter().any(|key| !input[key].is_null());
    let mut effects = match request(&words.concat(), input) {
        Some(effect) => vec![effect],
        None if is_remote => {
            let writes_files = has_any(&words, WRITING) && has_any(&words, "file files");
            Vec::from_iter(writes_files.then(|| Effect::RemoteEdit(text(input, &["branch"]))))
        }
        None => [writes(&words, input, cwd), vec![Effect::Script]].concat(),
    };
    effects.dedup();
    effects.into_iter().map(|effect| Step { cwd: cwd.to_owned(), effect }).collect()
}

fn text(input: &Value, keys: &[&str]) -> Option<String> {
    let value = keys.iter().map(|key| &input[key]).find(|value| !value.is_null())?;
    Some(value.as_str().map_or_else(|| value.to_string(), |name| name.trim_start_matches("refs/heads/").to_owned()))
}

fn request(letters: &str, input: &Value) -> Option<Effect> {
    let is = |verb: &str| {
        let nouns = ["pullrequest", "apullrequest", "mergerequest", "pr", "mr"];
        nouns
            .iter()
            .any(|noun| letters.ends_with(&format!("{verb}{noun}")) || letters.ends_with(&format!("{noun}{verb}")))
    };
    let draft = input["draft"].as_bool().or(input["isDraft"].as_bool());
    if is("create") {
        let named = text(input, &["head", "source_branch", "sourceRefName"]);
        let base = text(input, &["base", "target_branch", "targetRefName"]);
        return Some(Effect::PullRequest(PullRequest { creates: true, is_draft: draft == Some(true), named, base }));
    }
    let named = text(input, &["pullNumber", "pull_number", "merge_request_iid", "pullRequestId", "number"]);
    let finishes =
        is("merge") || is("accept") || letters.ends_with("readyforreview") || (is("update") && draft == Some(false));
    finishes.then(|| Effect::PullRequest(PullRequest { named, ..PullRequest::default() }))
}

/// Other tools have paths too, of pages and the like. A file's has an extension, and if relative, a folder here.
fn writes(words: &[String], input: &Value, cwd: &Path) -> Vec<Effect> {
    let is_written = |key: &&&str| **key != "source" || has_any(words, "move rename");
    let named = PATH_KEYS.iter().filter(is_written).filter_map(|key| input[key].as_str());
    let is_file = |path: &&str| {
        let is_here = has_any(words, "file files") || cwd.join(path).parent().is_some_and(Path::is_dir);
        has_any(words, WRITING) && is_here && (paths::split(path).1.contains('.') || cwd.join(path).is_file())
    };
    let how = if has_any(words, "delete remove") && has_any(words, "file files") { How::Remove } else { How::Replace };
    named.filter(is_file).filter(|_| input["dryRun"] != true).map(|path| Effect::Write(cwd.join(path), how)).collect()
}
