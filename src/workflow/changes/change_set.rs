//! The files that differ from a commit, committed or not.

use super::classifier::{Classifier, FileClass};
use crate::base::Result;
use crate::project::file_kind::FileKind;
use crate::project::git;
use crate::workflow::workspace::Workspace;

pub struct ChangeSet {
    /// What the files are compared with.
    pub commit: String,
    /// In path order.
    pub files: Vec<ChangedFile>,
}

pub struct ChangedFile {
    pub path: String,
    pub kind: FileKind,
    pub class: FileClass,
}

impl ChangeSet {
    /// Everything since the work began. `None` where no commit marks that, as without git.
    pub fn of_work(workspace: &Workspace) -> Result<Option<Self>> {
        let classifier = Classifier::new(workspace)?;
        if let Some(start) = session_start(workspace)? {
            return Ok(Self::since(workspace, &start).ok());
        }
        let Some((fork_point, paths)) = workspace.fork_point_or_head().zip(workspace.changed_on_branch()) else {
            return Ok(None);
        };
        Ok(Some(Self::classified(&classifier, fork_point, paths.to_vec())))
    }

    pub fn since(workspace: &Workspace, commit: &str) -> Result<Self> {
        Ok(Self::classified(&Classifier::new(workspace)?, commit, workspace.changed_since(commit)?))
    }

    fn classified(classifier: &Classifier, commit: &str, paths: Vec<String>) -> Self {
        let classify =
            |path: String| ChangedFile { kind: FileKind::of(&path), class: classifier.class_of(&path), path };
        Self { commit: commit.to_owned(), files: paths.into_iter().map(classify).collect() }
    }

    /// The changed files that are part of the work.
    pub fn work(&self) -> impl Iterator<Item = &ChangedFile> {
        self.files.iter().filter(|file| file.class == FileClass::Work)
    }

    pub fn work_paths(&self) -> Vec<&str> {
        self.work().map(|file| file.path.as_str()).collect()
    }

    pub fn has_work(&self) -> bool {
        self.work().next().is_some()
    }
}

/// On a base branch with no remote there is no fork point, and the work begins where the session did.
fn session_start(workspace: &Workspace) -> Result<Option<String>> {
    if workspace.fork_point().is_some() {
        return Ok(None);
    }
    let start = workspace.evidence()?.here.session_start_commit.clone();
    Ok(start.filter(|commit| git::is_ancestor_of_head(&workspace.project.root, commit)))
}
