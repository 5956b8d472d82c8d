//! The components of a design: those that `overview.md` lists, and those that have a file in `components/`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::contract::{self, ContractLine};
use crate::base::paths;
use crate::plan::model::{Plan, Source};
use crate::plan::reader::Reader;
use crate::plan::scan::document::Document;
use crate::plan::scan::line;
use crate::plan::scan::words::{self, contains_any, is_one_of};

/// A heading with one of these talks about the components without listing them.
const COMMENTARY: [&str; 8] =
    ["interaction", "diagram", "flow", "relationship", "dependenc", "communicat", "future", "non-"];
const LONGEST_NAME: usize = 4;

#[derive(Debug, Clone)]
pub struct Component {
    pub name: String,
    /// The [`key`]s by which a task may name it.
    pub keys: Vec<String>,
    /// Where it is listed.
    pub file: String,
    pub line: usize,
    pub contract: Vec<ContractLine>,
}

/// What `auth`, `AUTH` and `Auth Service` have in common.
pub fn key(name: &str) -> String {
    let mut words: Vec<&str> = words::split(name).collect();
    if words.len() > 1 {
        words.pop_if(|last| is_one_of(last, &["service", "component", "module", "layer"]));
    }
    words.concat().to_lowercase()
}

/// The components that no task is for. A task file that can't be read counts for the component in its name.
pub fn without_task(plan: &Plan) -> Vec<&Component> {
    let named = plan.tasks.iter().map(|task| task.component.as_deref().unwrap_or_else(|| in_id(&task.id)));
    let built: HashSet<String> = named.chain(plan.unreadable.iter().map(|id| in_id(id))).map(key).collect();
    plan.components.iter().filter(|component| !component.keys.iter().any(|key| built.contains(key))).collect()
}

/// `AUTH` of `AUTH-001`.
pub fn in_id(id: &str) -> &str {
    id.rsplit_once('-').map_or(id, |(component, _)| component)
}

pub fn read(reader: &mut Reader, plan: &mut Plan, spec: &Path) {
    if let Ok(Some(overview)) = reader.read_child(spec, "overview.md") {
        plan.components = listed(&overview);
        plan.spec_sources.push(overview);
    }
    let mut seen = HashSet::new();
    plan.components.retain(|component| seen.insert(component.keys[0].clone()));
    let mut by_key: HashMap<String, usize> = HashMap::new();
    for (position, component) in plan.components.iter().enumerate() {
        by_key.extend(component.keys.iter().map(|key| (key.clone(), position)));
    }
    for path in reader.markdown_files(&spec.join("components")) {
        let name = paths::file_name(&path).rsplit_once('.').map_or("", |(stem, _)| stem);
        if name.starts_with('_') || is_one_of(name, &["readme", "index", "template"]) {
            continue;
        }
        let source = match reader.read(&path) {
            Ok(Some(source)) => source,
            _ => Source { file: reader.name(&path), text: String::new() },
        };
        // The overview may list it by its title.
        let position = match by_key.get(&key(name)).or_else(|| by_key.get(&key_of_title(&source)?)) {
            Some(&position) => position,
            None => {
                plan.components.push(Component {
                    name: name.to_owned(),
                    keys: Vec::new(),
                    file: source.file.clone(),
                    line: 1,
                    contract: Vec::new(),
                });
                plan.components.len() - 1
            }
        };
        plan.components[position].keys.push(key(name));
        plan.components[position].contract.extend(contract::lines(&source));
        plan.spec_sources.push(source);
    }
}

fn key_of_title(source: &Source) -> Option<String> {
    let (_, title) = source.text.lines().find_map(line::heading)?;
    Some(key(title.trim_start_matches("Component:")))
}

fn listed(overview: &Source) -> Vec<Component> {
    let document = Document::of(overview);
    let mut components = Vec::new();
    // Inside a table, the columns that hold names.
    let mut name_columns: Option<Vec<usize>> = None;
    for (index, text) in document.text_lines(document.all()) {
        let is_row = text.trim_start().starts_with('|');
        let mut headings = document.headings_over(index);
        let is_direct = headings.next().is_some_and(|heading| {
            lists_components(heading.text) && (heading.level > 1 || document.headings.len() == 1)
        });
        if !is_row {
            name_columns = None;
        }
        let cells: Vec<&str> = if let Some(columns) = &name_columns {
            columns.iter().filter_map(|&column| line::cells(text).nth(column)).collect()
        } else if is_row {
            let is_nested = headings.any(|heading| heading.level > 1 && lists_components(heading.text))
                && line::cells(text).any(|cell| is_one_of(cell, &["component"]));
            name_columns = Some(if is_direct || is_nested { columns_of_names(text) } else { Vec::new() });
            continue;
        } else if is_direct && line::item(text).is_some() && line::indent(text) < 2 {
            vec![line::without_marker(text)]
        } else {
            continue;
        };
        let mut names: Vec<&str> = cells.into_iter().flat_map(names_in).collect();
        names.retain(|name| !key(name).is_empty() && !words::says_none(name));
        let Some(&name) = names.first() else { continue };
        if name.split_whitespace().count() > LONGEST_NAME {
            continue;
        }
        let linked = text.split_once("components/").and_then(|(_, rest)| rest.split_once(".md")).map(|(stem, _)| stem);
        let keys = names.iter().copied().chain(linked).map(key).collect();
        components.push(Component {
            name: name.to_owned(),
            keys,
            file: overview.file.clone(),
            line: index + 1,
            contract: Vec::new(),
        });
    }
    components
}

fn lists_components(heading: &str) -> bool {
    contains_any(heading, &["component"]) && !contains_any(heading, &COMMENTARY)
}

fn columns_of_names(header: &str) -> Vec<usize> {
    let is_name = |cell: &str| {
        words::split(cell).next().is_some()
            && words::split(cell).all(|word| is_one_of(word, &["id", "component", "name", "module"]))
    };
    let columns: Vec<usize> =
        line::cells(header).enumerate().filter(|(_, cell)| is_name(cell)).map(|(column, _)| column).collect();
    if columns.is_empty() { vec![usize::from(line::cells(header).next() == Some("#"))] } else { columns }
}

/// The name that an item or a cell starts with, and the id in parentheses after it.
fn names_in(text: &str) -> impl Iterator<Item = &str> {
    let lead = words::before_any(text, &[":", " - ", " — ", " – ", " -- "]);
    let marked = [("**", "**"), ("`", "`"), ("[", "]")]
        .iter()
        .find_map(|(open, close)| Some(lead.strip_prefix(open)?.split_once(close)?.0));
    let name = marked.unwrap_or(lead).split('(').next().unwrap_or_default();
    let alias = lead.split_once(" (").and_then(|(_, rest)| rest.split(')').next());
    std::iter::once(name).chain(alias).map(|name| name.trim_matches(['*', '`', '[', ']', ' ']).trim_end_matches(".md"))
}
