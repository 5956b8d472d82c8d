//! OpenSpec: `openspec/changes/NAME/tasks.md`. Each checkbox is a task, at any depth and with or without an id.

use super::{markdown, outline};
use crate::base::Result;
use crate::plan::model::{Format, Plan};
use crate::plan::scan::document::Document;

pub fn load(document: &Document) -> Result<Plan> {
    outline::build(Format::Openspec, document, &markdown::entries(document))
}
