//! The guard against Angular artifacts made by hand. It goes by content, since file names no longer tell.

use serde_json::Value;

use super::{Refusal, Verdict};
use crate::base::escape;

/// The schematic, and what gives its artifact away. Guards and interceptors may be `@Injectable`, so they come first.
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

/// Tests and stories define throw-away components inline, as Angular's own guides do.
pub fn applies_to(path: &str) -> bool {
    path.ends_with(".ts")
        && ![".spec.ts", ".test.ts", ".stories.ts", ".cy.ts", ".d.ts"].iter().any(|end| path.ends_with(end))
}

/// A file, and the Angular workspace that it is in.
pub struct Place {
    /// From the workspace's root.
    pub path: String,
    /// The workspace's root from the project's; empty if they are one.
    pub folder: String,
    /// Its `angular.json`.
    pub settings: Value,
}

impl Place {
    /// Whether `ng generate component` is set to turn `option` on here.
    fn generates(&self, option: &str) -> bool {
        let root = |project: &&Value| project["root"].as_str().unwrap_or_default().len();
        let holds = |project: &&Value| self.path.starts_with(project["root"].as_str().unwrap_or_default());
        let project = self.settings["projects"].as_object().and_then(|all| all.values().filter(holds).max_by_key(root));
        let set = |scope: &Value| {
            let mut schematics = scope["schematics"].as_object()?.iter();
            schematics.find_map(|(name, own)| {
                (if name.ends_with(":component") { own } else { &own["component"] })[option].as_bool()
            })
        };
        project.and_then(set).or_else(|| set(&self.settings)).unwrap_or(false)
    }
}

/// Why the file may not go from `before` to `after`.
pub fn objection(place: &Place, before: &str, after: &str) -> Verdict {
    let path = &place.path;
    let (before, after) = (bare_code(before), bare_code(after));
    if let (None, Some(schematic)) = (artifact(&before), artifact(&after)) {
        let options = if schematic == "component" { " --skip-tests=false --style=scss" } else { "" };
        let name = escape::shell_word(&generated_name(path, schematic));
        let way = if place.folder.is_empty() {
            String::new()
        } else {
            format!("cd {} && ", escape::shell_word(&place.folder))
        };
        let next = format!("run `{way}ng generate {schematic} {name}{options}`, then edit what it makes");
        return Some(Refusal::deny(format!("{path} would be an Angular {schematic} made by hand."), next));
    }
    let (key, file_key, _) = [("template", "templateUrl", "inlineTemplate"), ("styles", "styleUrl", "inlineStyle")]
        .into_iter()
        .find(|(key, _, option)| inline_count(&after, key) > inline_count(&before, key) && !place.generates(option))?;
    let next =
        format!("put that in the component's own file and name it with `{file_key}`, as `ng generate component` does");
    Some(Refusal::deny(format!("{path} would get inline `{key}`."), next))
}

fn artifact(code: &str) -> Option<&'static str> {
    ARTIFACTS.iter().find(|(_, signs)| signs.iter().any(|sign| code.contains(sign))).map(|(schematic, _)| *schematic)
}

/// How many `@Component({...})` have `key` among their own keys.
fn inline_count(code: &str, key: &str) -> usize {
    let has_key = |options: &&str| {
        let mut depth = 0;
        let inside = options.char_indices().map_while(|(at, c)| {
            depth += i32::from(matches!(c, '{' | '[' | '(')) - i32::from(matches!(c, '}' | ']' | ')'));
            (depth > 0).then_some((at, depth == 1 && matches!(c, '{' | ',')))
        });
        inside
            .filter(|(_, starts_key)| *starts_key)
            .any(|(at, _)| options[at + 1..].strip_prefix(key).is_some_and(|rest| rest.starts_with(':')))
    };
    code.split("@Component(").skip(1).filter(has_key).count()
}

/// `source` without comments, strings and white space.
fn bare_code(source: &str) -> String {
    let (mut code, mut rest) = (String::new(), source);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        rest = match c {
            '/' if after.starts_with('/') => after.split_once('\n').map_or("", |(_, rest)| rest),
            '/' if after.starts_with('*') => after.split_once("*/").map_or("", |(_, rest)| rest),
            '`' => after.split_once('`').map_or("", |(_, rest)| rest),
            '"' | '\'' => after.split_once([c, '\n']).map_or("", |(_, rest)| rest),
            _ => {
                code.extend((!c.is_whitespace()).then_some(c));
                after
            }
        };
    }
    code
}

/// `src/app/shop/cart/cart.component.ts` is what `ng generate component shop/cart` makes.
fn generated_name(path: &str, schematic: &str) -> String {
    let inside = ["src/app/", "src/lib/"]
        .iter()
        .find_map(|root| path.split_once(root))
        .map_or(path, |(_, inside)| inside)
        .trim_end_matches(".ts");
    let name = inside.strip_suffix(schematic).and_then(|name| name.strip_suffix(['.', '-'])).unwrap_or(inside);
    match name.rsplit_once('/') {
        Some((folder, stem)) if schematic == "component" && folder.rsplit('/').next() == Some(stem) => {
            folder.to_owned()
        }
        _ => name.to_owned(),
    }
}
