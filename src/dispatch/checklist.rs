//! The checklists that builder and reviewer share. A project overrides one with a file of the same name.

use crate::base::Result;
use crate::project::Project;
use crate::project::layout::CHECKLISTS;
use crate::project::spec::Lens;

pub fn text(project: &Project, lens: Lens) -> Result<String> {
    let bundled = match lens {
        Lens::Code => include_str!("../../plugin/checklists/code.md"),
        Lens::Document => include_str!("../../plugin/checklists/document.md"),
        Lens::Presentation => include_str!("../../plugin/checklists/presentation.md"),
        Lens::Research => include_str!("../../plugin/checklists/research.md"),
        Lens::ProjectPlan => include_str!("../../plugin/checklists/project-plan.md"),
        Lens::Ui => include_str!("../../plugin/checklists/ui.md"),
    };
    let overriding = project.read(format!("{CHECKLISTS}/{}.md", lens.name()))?;
    Ok(overriding.as_deref().unwrap_or(bundled).trim().to_owned())
}
