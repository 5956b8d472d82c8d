//! The guard against Angular artifacts made by hand. It goes by content, since file names no longer tell.

use serde_json::Value;

use super::{Refusal, Verdict};
use crate::base::escape;

/// Each schematic, and the code that marks its artifact. Guards and interceptors may be `@Injectable`, so they come
/// before services.
const ARTIFACTS: [(&str, &[&str]); 6] = [
    ("component", &["@Component("]),
    ("directive", &["@Directive("]),
    ("pipe", &["@Pipe("]),
    (
        "guard",
        &[
            ":CanActivateFn=",
            ":CanActivateChildFn=",
            ":CanDeactivateFn<",
            ":CanMatchFn=",
            "implementsCanActivate",
            "implementsCanDeactivate",
            "implementsCanMatch",
        ],
    ),
    ("interceptor", &[":HttpInterceptorFn=", ":HttpHandlerFn)", "implementsHttpInterceptor"]),
    ("service", &["@Injectable(", "@Service("]),
];

/// A part of a component that belongs in a file of its own.
struct InlinePart {
    /// The key of `@Component` that holds it inline.
    key: &'static str,
    /// The key that names its file instead.
    file_key: &'static str,
    /// The option in `angular.json` that allows it inline.
    option: &'static str,
}

const INLINE_PARTS: [InlinePart; 2] = [
    InlinePart { key: "template", file_key: "templateUrl", option: "inlineTemplate" },
    InlinePart { key: "styles", file_key: "styleUrl", option: "inlineStyle" },
];

/// Tests and stories define throw-away components inline, as Angular's own guides do.
pub fn applies_to(path: &str) -> bool {
    path.ends_with(".ts")
        && ![".spec.ts", ".test.ts", ".stories.ts", ".cy.ts", ".d.ts"].iter().any(|end| path.ends_with(end))
}

/// A file in an Angular workspace.
pub struct AngularFile {
    /// From the workspace's root.
    pub path: String,
    /// The workspace's root from the project's; empty if they are one.
    pub folder: String,
    /// The workspace's `angular.json`.
    pub settings: Value,
}

impl AngularFile {
    /// Whether `ng generate component` is set to turn `option` on here.
    fn has_component_option(&self, option: &str) -> bool {
        let for_project = self.project_settings().and_then(|project| component_option(project, option));
        for_project.or_else(|| component_option(&self.settings, option)).unwrap_or(false)
    }

    /// The settings of the innermost Angular project that holds the file.
    fn project_settings(&self) -> Option<&Value> {
        let projects = self.settings["projects"].as_object()?.values();
        projects.filter(|project| self.path.starts_with(root_of(project))).max_by_key(|project| root_of(project).len())
    }
}

fn root_of(project: &Value) -> &str {
    project["root"].as_str().unwrap_or_default()
}

/// Both `"@schematics/angular:component": {..}` and `"@schematics/angular": {"component": {..}}` set options.
fn component_option(settings: &Value, option: &str) -> Option<bool> {
    for (name, schematic) in settings["schematics"].as_object()? {
        let options = if name.ends_with(":component") { schematic } else { &schematic["component"] };
        if let Some(is_on) = options[option].as_bool() {
            return Some(is_on);
        }
    }
    None
}

/// Why the file may not go from `before` to `after`.
pub fn judge(file: &AngularFile, before: &str, after: &str) -> Verdict {
    let before = bare_code(before);
    let after = bare_code(after);
    if schematic_of(&before).is_none()
        && let Some(schematic) = schematic_of(&after)
    {
        return Some(made_by_hand(file, schematic));
    }
    for InlinePart { key, file_key, option } in INLINE_PARTS {
        if inline_count(&after, key) > inline_count(&before, key) && !file.has_component_option(option) {
            let next = format!(
                "put that in the component's own file and name it with `{file_key}`, as `ng generate component` does"
            );
            return Some(Refusal::deny(format!("{} would get inline `{key}`.", file.path), next));
        }
    }
    None
}

fn made_by_hand(file: &AngularFile, schematic: &str) -> Refusal {
    let options = if schematic == "component" { " --skip-tests=false --style=scss" } else { "" };
    let name = escape::shell_word(&generated_name(&file.path, schematic));
    let mut command = format!("ng generate {schematic} {name}{options}");
    if !file.folder.is_empty() {
        command = format!("cd {} && {command}", escape::shell_word(&file.folder));
    }
    let cause = format!("{} would be an Angular {schematic} made by hand.", file.path);
    Refusal::deny(cause, format!("run `{command}`, then edit what it makes"))
}

fn schematic_of(code: &str) -> Option<&'static str> {
    let (schematic, _) = ARTIFACTS.iter().find(|(_, marks)| marks.iter().any(|mark| code.contains(mark)))?;
    Some(schematic)
}

/// How many `@Component({...})` have `key` among their top-level keys.
fn inline_count(code: &str, key: &str) -> usize {
    code.split("@Component(").skip(1).filter(|rest| object_has_key(rest, key)).count()
}

/// Whether the object that `code` starts with has `key` at its top level.
fn object_has_key(code: &str, key: &str) -> bool {
    let mut depth = 0;
    for (at, character) in code.char_indices() {
        match character {
            '{' | '[' | '(' => depth += 1,
            '}' | ']' | ')' => depth -= 1,
            _ => {}
        }
        if depth <= 0 {
            break;
        }
        let is_before_key = depth == 1 && matches!(character, '{' | ',');
        if is_before_key && code[at + 1..].strip_prefix(key).is_some_and(|rest| rest.starts_with(':')) {
            return true;
        }
    }
    false
}

/// `source` without comments, strings and white space.
fn bare_code(source: &str) -> String {
    let mut code = String::new();
    let mut rest = source;
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        let skipped = match character {
            '/' if rest.starts_with('/') => rest.split_once('\n'),
            '/' if rest.starts_with('*') => rest.split_once("*/"),
            '`' => rest.split_once('`'),
            '"' | '\'' => rest.split_once([character, '\n']),
            _ if character.is_whitespace() => continue,
            _ => {
                code.push(character);
                continue;
            }
        };
        rest = skipped.map_or("", |(_, after)| after);
    }
    code
}

/// `src/app/shop/cart/cart.component.ts` is what `ng generate component shop/cart` makes.
fn generated_name(path: &str, schematic: &str) -> String {
    let inside_source_root = match path.split_once("src/app/").or_else(|| path.split_once("src/lib/")) {
        Some((_, inside)) => inside,
        None => path,
    };
    let stem = inside_source_root.trim_end_matches(".ts");
    let name = stem.strip_suffix(schematic).and_then(|name| name.strip_suffix(['.', '-'])).unwrap_or(stem);
    match name.rsplit_once('/') {
        // A component gets a folder of its own name.
        Some((folder, file)) if schematic == "component" && folder.rsplit('/').next() == Some(file) => {
            folder.to_owned()
        }
        _ => name.to_owned(),
    }
}
