//! superpowers: `docs/plans/*.md`. A `Task N` heading is a task; the checkboxes below it are its steps.

use super::entry::{self, TaskEntry};
use super::outline;
use crate::base::Result;
use crate::plan::model::{Format, Plan};
use crate::plan::scan::document::Document;

pub fn load(document: &Document) -> Result<Plan> {
    outline::build(Format::Superpowers, document, &entries(document))
}

pub fn has_tasks(document: &Document) -> bool {
    !entries(document).is_empty()
}

/// Whether a plan that is kept somewhere else is written in this toolkit's way.
pub fn has_style(text: &str) -> bool {
    text.contains("superpowers:") || text.contains("**Step 1") || text.contains("**Files:**\n")
}

fn entries<'a>(document: &Document<'a>) -> Vec<TaskEntry<'a>> {
    entry::headings(document, |text| entry::labelled(text, "task"))
}
