//! Kiro: `.kiro/specs/NAME/tasks.md`. Each numbered checkbox is a task, parents too.

use std::path::Path;

use super::{entry, markdown, outline};
use crate::base::Result;
use crate::plan::model::{Format, Plan};
use crate::plan::reader::Reader;
use crate::plan::scan::document::Document;
use crate::plan::spec::requirements;

pub fn load(reader: &mut Reader, folder: &Path, document: &Document) -> Result<Plan> {
    let numbered = entry::with_ids(entry::checkboxes(document, entry::any_id));
    let entries = if numbered.is_empty() { markdown::entries(document) } else { numbered };
    let mut plan = outline::build(Format::Kiro, document, &entries)?;
    requirements::read(reader, &mut plan, folder, "requirements.md", document);
    Ok(plan)
}
