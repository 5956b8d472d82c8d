//! The stubs and TODOs that the work added to code.

use serde::Serialize;

use super::changes::{self, AddedLine, AddedLines, ChangeSet, FileVersions, Skip};
use super::workspace::Workspace;
use crate::base::{Result, escape};
use crate::project::file_kind;

const NOTES: [&str; 4] = ["TODO", "FIXME", "XXX", "HACK"];
const STUB_MACROS: [&str; 2] = ["todo!(", "unimplemented!("];
const RAISING_WORDS: [&str; 3] = ["raise", "throw", "panic"];
/// The languages' own errors for code that is not written yet.
const STUB_ERRORS: [&str; 3] = ["NotImplementedError", "NotImplementedException", "UnimplementedError"];
/// In lower case.
const STUB_MESSAGES: [&str; 3] = ["not implemented", "not yet implemented", "unimplemented"];
/// So many lines above it may mark a method as abstract.
const ABSTRACT_WITHIN_LINES: usize = 4;

#[derive(Debug, Clone, Serialize)]
pub struct Stub {
    pub file: String,
    pub line: usize,
    pub text: String,
}

#[derive(Default)]
pub struct Stubs {
    pub added: Vec<Stub>,
    /// What could not be searched, in words.
    pub not_checked: Vec<String>,
}

pub fn added_by_work(workspace: &Workspace) -> Result<Stubs> {
    let unsearched = |cause: &str| Stubs { added: Vec::new(), not_checked: vec![format!("stubs and TODOs: {cause}")] };
    let Some(changes) = ChangeSet::of_work(workspace)? else {
        return Ok(unsearched("there is no commit to compare with"));
    };
    let mut paths = changes.work_paths();
    paths.retain(|path| file_kind::is_code(path));
    Ok(match FileVersions::read(workspace, &changes.commit, &paths) {
        Ok(versions) => search(workspace, &versions),
        Err(error) => unsearched(&error.to_string()),
    })
}

fn search(workspace: &Workspace, versions: &FileVersions) -> Stubs {
    let AddedLines { lines, mut gaps } = AddedLines::find(workspace, versions, stubs_in);
    gaps.retain(|(path, _)| changes::is_written_code(path));
    let stub = |added: AddedLine| Stub { file: added.file, line: added.line, text: escape::short(&added.text, 100) };
    let gap =
        |(path, why): (&String, Skip)| format!("{}, so it was not searched for stubs and TODOs", why.sentence(path));
    Stubs { added: lines.into_iter().map(stub).collect(), not_checked: gaps.into_iter().map(gap).collect() }
}

/// Each with its line, counted from 1.
fn stubs_in(source: &str) -> Vec<(usize, &str)> {
    let lines: Vec<&str> = source.lines().map(str::trim).collect();
    let mut stubs = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let lines_above = &lines[index.saturating_sub(ABSTRACT_WITHIN_LINES)..index];
        let is_abstract = || lines_above.iter().any(|line| line.contains("abstract"));
        let calls_macro = STUB_MACROS.iter().any(|call| line.contains(call));
        if has_note(line) || calls_macro || (raises_unimplemented(line) && !is_abstract()) {
            stubs.push((index + 1, *line));
        }
    }
    stubs
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

fn has_note(line: &str) -> bool {
    let comment_start = ["#", "//", "/*", "--"].iter().filter_map(|mark| line.find(mark)).min();
    let comment = match comment_start {
        Some(start) => &line[start..],
        None if line.starts_with('*') => line,
        None => "",
    };
    words(comment).any(|word| NOTES.contains(&word))
}

/// A project's own error is no stub, whatever its name: a list of todos has its `TodoNotFound`.
fn raises_unimplemented(line: &str) -> bool {
    let mut from_raise = words(line).skip_while(|word| !RAISING_WORDS.contains(word)).peekable();
    if from_raise.peek().is_none() {
        return false;
    }
    let says_unimplemented = |message: &str| {
        let lower = message.to_lowercase();
        lower.trim() == "todo"
            || words(message).any(|word| word == "TODO")
            || STUB_MESSAGES.iter().any(|words| lower.contains(words))
    };
    let mut strings = line.split(['"', '\'', '`']).skip(1).step_by(2);
    from_raise.any(|word| STUB_ERRORS.contains(&word)) || strings.any(says_unimplemented)
}

#[cfg(test)]
mod tests {
    use super::stubs_in;

    #[test]
    fn what_is_not_written_yet_is_a_stub() {
        for line in [
            "raise NotImplementedError",
            "throw new NotImplementedException();",
            "throw new Error('Not yet implemented')",
            "panic(\"todo\")",
            "throw new Error(\"TODO: tax\")",
            "total = 0  # FIXME",
        ] {
            assert_eq!(stubs_in(line), [(1, line)]);
        }
    }

    #[test]
    fn a_projects_own_error_is_none() {
        for line in [
            "raise TodoNotFound(todo_id)",
            "throw new TodoError(\"No such todo\");",
            "raise ValueError('todo list is empty')",
            "class NotImplementedException extends Throwable {}",
            "throw new FeatureNotImplementedForPlan(plan);",
            "with pytest.raises(NotImplementedError):",
            "except NotImplementedError: raise",
        ] {
            assert_eq!(stubs_in(line), [], "{line}");
        }
    }
}
