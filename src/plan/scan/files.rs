//! The paths in a sentence, and which of them it says to write.

use super::words::is_one_of;
use crate::base::paths::has_extension;

const SOURCE_EXTENSIONS: [&str; 50] = [
    "rs", "py", "go", "js", "jsx", "ts", "tsx", "mjs", "cjs", "java", "kt", "kts", "swift", "c", "h", "cc", "cpp",
    "hpp", "cs", "csproj", "sln", "rb", "php", "ex", "exs", "dart", "scala", "lua", "zig", "sh", "ps1", "sql", "html",
    "css", "scss", "vue", "svelte", "astro", "proto", "graphql", "prisma", "tf", "nix", "gradle", "razor", "cshtml",
    "xaml", "ipynb", "csv", "svg",
];
const DOCS_OR_CONFIG_EXTENSIONS: [&str; 17] = [
    "md",
    "mdx",
    "rst",
    "txt",
    "adoc",
    "json",
    "jsonc",
    "yaml",
    "yml",
    "toml",
    "ini",
    "cfg",
    "conf",
    "xml",
    "lock",
    "mod",
    "properties",
];
const BARE_FILES: [&str; 11] = [
    "Makefile",
    "Dockerfile",
    "Gemfile",
    "Justfile",
    ".gitignore",
    ".gitattributes",
    ".dockerignore",
    ".editorconfig",
    ".env",
    ".env.example",
    ".npmrc",
];
const PRODUCTS: [&str; 9] =
    ["node.js", "next.js", "vue.js", "nuxt.js", "react.js", "express.js", "three.js", "chart.js", "d3.js"];
const PLAN_DOCUMENTS: [&str; 9] = [
    "spec.md",
    "plan.md",
    "tasks.md",
    "research.md",
    "data-model.md",
    "quickstart.md",
    "design.md",
    "requirements.md",
    "constitution.md",
];

/// Words after which a path is something to consult.
const REFERENCE_WORDS: [&str; 22] = [
    "per",
    "see",
    "like",
    "using",
    "uses",
    "use",
    "via",
    "against",
    "following",
    "follow",
    "mirroring",
    "mirror",
    "matching",
    "read",
    "reads",
    "cf",
    "ref",
    "reusing",
    "reuse",
    "import",
    "imports",
    "según",
];
/// Words after which a path is where the work goes.
const TARGET_WORDS: [&str; 21] = [
    "in",
    "to",
    "at",
    "into",
    "en",
    "file",
    "files",
    "create",
    "add",
    "update",
    "modify",
    "edit",
    "write",
    "extend",
    "implement",
    "delete",
    "remove",
    "refactor",
    "rewrite",
    "fix",
    "replace",
];
/// Words that make the `in` after them point at what exists already.
const PRECEDENTS: [&str; 8] = ["as", "defined", "described", "documented", "specified", "listed", "used", "shown"];
const FILLERS: [&str; 6] = ["the", "a", "an", "new", "existing", "its"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PathUse {
    Target,
    Mention,
    /// In parentheses, or after "from".
    Aside,
    Reference,
}

#[derive(Debug, Clone)]
pub struct NamedPath {
    pub path: String,
    pub is_file: bool,
    pub used_as: PathUse,
}

pub fn is_docs_or_config(path: &str) -> bool {
    let name = file_name(path);
    has_extension(name, &DOCS_OR_CONFIG_EXTENSIONS)
        || BARE_FILES.contains(&name)
        || name.starts_with('.')
        || name.contains(".config.")
}

/// Every file and folder that `text` names, in order.
pub fn named(text: &str) -> Vec<NamedPath> {
    let mut found: Vec<NamedPath> = Vec::new();
    if !text.contains(['.', '/']) && !text.contains("file") {
        return found;
    }
    let mut previous = "";
    let mut before_previous = "";
    // The paths of a list are all used as its first is.
    let mut list_use = None;
    let mut depth = 0_usize;
    for (part, span) in text.split('`').enumerate() {
        let is_code = part % 2 == 1;
        let is_command = is_code && span.trim().contains(' ');
        for word in span.split(|c| ends_word(c) || (!is_code && is_unspaced_script(c))).filter(|word| !word.is_empty())
        {
            let is_aside = depth > 0 || word.starts_with('(');
            if !is_code {
                depth = (depth + word.matches('(').count()).saturating_sub(word.matches(')').count());
            }
            if let Some((path, is_file)) = path_in(word) {
                let used_as = match list_use {
                    _ if is_command || is_plan_document(&path) => PathUse::Reference,
                    Some(used_as) if !is_aside => used_as,
                    _ => use_after(before_previous, previous, is_aside),
                };
                list_use = if is_aside || is_command { None } else { Some(used_as) };
                found.push(NamedPath { path, is_file, used_as });
                continue;
            }
            let word = word.trim_matches(|c: char| !c.is_alphanumeric());
            if !word.is_empty() && !is_one_of(word, &FILLERS) && !is_one_of(word, &["and", "y"]) {
                before_previous = previous;
                previous = word;
                list_use = None;
            }
        }
    }
    found
}

/// The files that a sentence with these paths writes: those it points at, else those it mentions.
pub fn written(named: &[NamedPath]) -> Vec<String> {
    let targets = files_used_as(named, PathUse::Target);
    if !targets.is_empty() {
        return targets;
    }
    let mentions = files_used_as(named, PathUse::Mention);
    if !mentions.is_empty() {
        return mentions;
    }
    let mut asides = files_used_as(named, PathUse::Aside);
    asides.truncate(1);
    asides
}

fn files_used_as(named: &[NamedPath], wanted: PathUse) -> Vec<String> {
    named.iter().filter(|named| named.is_file && named.used_as == wanted).map(|named| named.path.clone()).collect()
}

/// The files of a `Files:` value, where a name needs no extension to be one.
pub fn listed(value: &str) -> Vec<String> {
    let named = named(value);
    let files = named.into_iter().enumerate().filter(|(position, named)| {
        named.is_file && (*position == 0 || matches!(named.used_as, PathUse::Target | PathUse::Mention))
    });
    files.map(|(_, named)| named.path).collect()
}

/// One spelling for a path: forward slashes, no `./`.
pub fn normalised(path: &str) -> String {
    let path = path.replace("\\_", "_").replace('\\', "/");
    let mut kept: Vec<&str> = Vec::new();
    for (position, segment) in path.split('/').enumerate() {
        match segment {
            "." => {}
            "" if position > 0 => {}
            ".." if kept.last().is_some_and(|last| !matches!(*last, ".." | "")) => {
                kept.pop();
            }
            _ => kept.push(segment),
        }
    }
    kept.join("/")
}

fn use_after(before_previous: &str, previous: &str, is_aside: bool) -> PathUse {
    if is_one_of(previous, &REFERENCE_WORDS)
        || (is_one_of(previous, &["in", "at"]) && is_one_of(before_previous, &PRECEDENTS))
        || (previous == "to" && is_one_of(before_previous, &["similar", "according", "reference", "references"]))
    {
        PathUse::Reference
    } else if is_aside || is_one_of(previous, &["from", "of"]) || (previous == "in" && before_previous == "pattern") {
        PathUse::Aside
    } else if previous.is_empty() || is_one_of(previous, &TARGET_WORDS) {
        PathUse::Target
    } else {
        PathUse::Mention
    }
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '"' | '|' | '—' | '→' | '“' | '”')
}

/// Chinese and Japanese put no space around a path.
fn is_unspaced_script(c: char) -> bool {
    c >= '\u{2e80}'
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn is_plan_document(path: &str) -> bool {
    let is_of_feature = !path.contains('/') || path.contains("specs/") || path.contains("memory/");
    (is_of_feature && PLAN_DOCUMENTS.contains(&file_name(path)))
        || (path.starts_with("contracts/") && has_extension(path, &["md"]))
}

/// The path that `word` is, without punctuation and line numbers, and whether it is a file.
fn path_in(word: &str) -> Option<(String, bool)> {
    if (!word.contains(['.', '/']) && !word.ends_with("file")) || word.contains("://") {
        return None;
    }
    let word = word.rsplit_once("](").map_or(word, |(_, target)| target);
    let word = word.trim_start_matches(['(', '*', '\'', '<', '@']);
    let word = word.split([':', '#']).next()?.trim_end_matches(['.', ')', '*', '\'', '>', '!', '?']);
    let word = word.strip_suffix("'s").unwrap_or(word);
    let word = word.strip_prefix('[').and_then(|inside| inside.strip_suffix(']')).unwrap_or(word);
    if word.is_empty() || word.contains(['=', '<', '"']) || is_one_of(word, &PRODUCTS) {
        return None;
    }
    let is_file = looks_like_file(word);
    if !is_file && !looks_like_folder(word) {
        return None;
    }
    let is_pattern = word.contains(['*', '{', '}']);
    Some((normalised(word), is_file && !is_pattern))
}

fn looks_like_file(word: &str) -> bool {
    let name = word.rsplit(['/', '\\']).next().unwrap_or(word);
    let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
    let is_known = SOURCE_EXTENSIONS.contains(&extension) || DOCS_OR_CONFIG_EXTENSIONS.contains(&extension);
    if (is_known && !stem.is_empty()) || BARE_FILES.contains(&name) {
        return true;
    }
    // An unknown extension counts only in a path with a folder.
    let Some((first, _)) = word.split_once('/') else { return false };
    let is_host = has_extension(first, &["com", "org", "io", "net", "dev"]) && !first.starts_with('.');
    !is_host
        && extension.len() <= 10
        && extension.starts_with(|c: char| c.is_ascii_lowercase())
        && is_lower_case(extension)
}

fn looks_like_folder(word: &str) -> bool {
    let is_deep_path =
        word.matches('/').count() > 1 && !word.starts_with('/') && is_lower_case(&word[..word.floor_char_boundary(1)]);
    word.len() > 2 && (word.ends_with('/') || is_deep_path)
}

fn is_lower_case(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
}
