//! Whether a file is part of the work.

use std::rc::Rc;

use crate::base::Result;
use crate::project::file_kind::{self, FileKind};
use crate::project::layout::{self, Role};
use crate::record::evidence::Evidence;
use crate::workflow::workspace::Workspace;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileClass {
    /// It needs tests and a review, and has to be committed before it ships.
    Work,
    /// A log, a report or the like. It is nobody's work, though git does not ignore it.
    ByProduct,
    /// Markdown that does not count as source.
    Document,
    /// A plan, a record or a tool's own file.
    Other,
}

pub struct Classifier<'a> {
    workspace: &'a Workspace,
    evidence: Rc<Evidence>,
}

impl<'a> Classifier<'a> {
    pub fn new(workspace: &'a Workspace) -> Result<Self> {
        Ok(Self { workspace, evidence: workspace.evidence()? })
    }

    /// `path` is from the project's root, and git does not ignore it.
    pub fn class_of(&self, path: &str) -> FileClass {
        match layout::role(&self.workspace.project.root, &self.workspace.config, path) {
            Role::Markdown if !self.workspace.spec().delivers_documents() => FileClass::Document,
            Role::Source | Role::Markdown if self.is_by_product(path) => FileClass::ByProduct,
            Role::Source | Role::Markdown | Role::Config => FileClass::Work,
            Role::Plan | Role::Record | Role::State | Role::Other => FileClass::Other,
        }
    }

    pub fn is_work(&self, path: &str) -> bool {
        self.class_of(path) == FileClass::Work
    }

    /// For a file in a commit. Whatever ships is work, even if a test run wrote it.
    pub fn is_work_once_committed(&self, path: &str) -> bool {
        matches!(self.class_of(path), FileClass::Work | FileClass::ByProduct)
    }

    /// What somebody chose to track is work, whoever writes it, and so is what the tests take for right.
    fn is_by_product(&self, path: &str) -> bool {
        let is_written_by_runs = self.evidence.here.run_outputs.contains(path) && self.could_be_run_output(path);
        (file_kind::is_named_as_output(path) || is_written_by_runs)
            && !file_kind::is_fixture(path)
            && !self.workspace.is_tracked(path)
    }

    /// A name says nothing of code, or of a file that somebody chose to track.
    pub(super) fn is_output_by_name(&self, path: &str) -> bool {
        file_kind::is_named_as_output(path) && !self.workspace.is_tracked(path)
    }

    /// Whether test runs may write `path` without going stale. Of code, that holds only for untracked build output.
    pub(super) fn could_be_run_output(&self, path: &str) -> bool {
        !file_kind::is_code(path)
            || (FileKind::of(path) == FileKind::Code
                && file_kind::is_in_output_folder(path)
                && !self.workspace.is_tracked(path))
    }
}
