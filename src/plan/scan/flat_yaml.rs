//! A short cut for the plainest frontmatter, which nearly every task file has. The YAML parser costs as much as all
//! the rest of reading such a file. Whatever is not plain beyond doubt goes to the parser.

use std::path::Path;

use crate::base::Result;
use crate::base::yaml::{Frontmatter, Yaml};

const MAX_BYTES: usize = 1000;

pub fn parse(matter: &Frontmatter, file: &Path) -> Result<Yaml> {
    plain_map(matter.yaml).map_or_else(|| matter.parse(file), Ok)
}

/// Lines of `key: word` and `key: [word, word]`.
fn plain_map(source: &str) -> Option<Yaml> {
    if source.is_empty() || source.len() > MAX_BYTES {
        return None;
    }
    let mut entries: Vec<(String, Yaml)> = Vec::new();
    for line in source.lines() {
        let (key, value) = line.split_once(": ")?;
        let is_key = key.len() > 1 && key.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
        if !is_key || key == "null" || entries.iter().any(|(known, _)| known == key) {
            return None;
        }
        let value = match value.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
            Some("") => Yaml::List(Vec::new()),
            Some(list) => Yaml::List(list.split(", ").map(word).collect::<Option<_>>()?),
            None => word(value)?,
        };
        entries.push((key.to_owned(), value));
    }
    Some(Yaml::Map(entries))
}

fn word(text: &str) -> Option<Yaml> {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./".contains(&byte))
        && !text.eq_ignore_ascii_case("null");
    is_plain.then(|| Yaml::Text(text.to_owned()))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::plain_map;
    use crate::base::yaml;

    #[test]
    fn the_short_cut_agrees_with_the_parser_or_steps_aside() {
        let keys = ["id", "depends_on", "true", "null", " id", "- id", "# id"];
        let values = [
            "A-001", "0026", "1.10", "true", "Null", "~", "", "[]", "[a, 02]", "[a,b]", "[a, ]", "a # b", "a: b",
            "'a'", "a-",
        ];
        let lines: Vec<String> = keys.iter().flat_map(|key| values.map(|value| format!("{key}: {value}\n"))).collect();
        let mut taken = 0;
        for source in lines.iter().flat_map(|first| lines.iter().map(move |second| format!("{first}{second}"))) {
            if let Some(tree) = plain_map(&source) {
                assert_eq!(Ok(tree), yaml::parse(&source, Path::new("a.md"), 1), "{source}");
                taken += 1;
            }
        }
        assert!(taken > 100);
    }
}
