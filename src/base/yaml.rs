//! Reads YAML and frontmatter into a tree whose scalars stay text and whose keys match in any letter case.

use std::fmt;
use std::path::Path;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_yaml::Value;

use super::{Error, Result};

const MAX_BYTES: usize = 1 << 20;
const MAX_NESTING: usize = 64;
const MAX_ALIASES: usize = 50;
const MAX_NODES: usize = 200_000;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Yaml {
    #[default]
    Null,
    /// As written: `0026` and `1.10` are not numbers here.
    Text(String),
    List(Vec<Yaml>),
    Map(Vec<(String, Yaml)>),
}

/// Whether two keys differ at most in letter case and in `-`, `_` or a space.
pub fn same_key(a: &str, b: &str) -> bool {
    let fold = |byte: u8| if matches!(byte, b'-' | b' ') { b'_' } else { byte.to_ascii_lowercase() };
    a.len() == b.len() && a.bytes().map(fold).eq(b.bytes().map(fold))
}

impl Yaml {
    /// The value of `key`; `Null` if there is none.
    pub fn get(&self, key: &str) -> &Yaml {
        self.entries().iter().find(|(name, _)| same_key(name, key)).map_or(&Yaml::Null, |(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries().iter().any(|(name, _)| same_key(name, key))
    }

    pub fn entries(&self) -> &[(String, Yaml)] {
        if let Yaml::Map(entries) = self { entries } else { &[] }
    }

    /// A list's items. Anything else but `Null` is a list of one.
    pub fn items(&self) -> &[Yaml] {
        match self {
            Yaml::Null => &[],
            Yaml::List(items) => items,
            other => std::slice::from_ref(other),
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Yaml::Text(text) = self { Some(text.trim()) } else { None }
    }

    /// The texts of a list, or of one comma-separated value.
    pub fn texts(&self) -> Vec<&str> {
        let mut texts: Vec<&str> = match self {
            Yaml::Text(text) => text.split(',').map(str::trim).collect(),
            other => other.items().iter().filter_map(Yaml::text).collect(),
        };
        texts.retain(|text| !text.is_empty());
        texts
    }

    /// Whether this is the text `word`, by the rules of [`same_key`].
    pub fn is(&self, word: &str) -> bool {
        self.text().is_some_and(|text| same_key(text, word))
    }
}

/// Parses one YAML document that starts on line `first_line` of `file`. A key given twice is an error.
pub fn parse(source: &str, file: &Path, first_line: usize) -> Result<Yaml> {
    check_limits(source).map_err(|cause| Error::in_file(file, cause))?;
    let failed = |error: serde_yaml::Error| {
        let message = error.to_string();
        let cause = format!("invalid YAML: {}", message.split(" at line ").next().unwrap_or(&message));
        match error.location() {
            Some(location) => Error::at_line(file, location.line() + first_line - 1, cause),
            None => Error::in_file(file, cause),
        }
    };
    // The first pass finds the shape; only a reader that asks for a string gets a scalar as it was written.
    let shape: Value = serde_yaml::from_str(source).map_err(failed)?;
    match from_strings(&shape) {
        Some(tree) => Ok(tree),
        None => AsWritten(&shape).deserialize(serde_yaml::Deserializer::from_str(source)).map_err(failed),
    }
}

fn check_limits(source: &str) -> std::result::Result<(), String> {
    if source.len() > MAX_BYTES {
        return Err(format!("YAML larger than the limit of {} KB", MAX_BYTES >> 10));
    }
    let mut depth = 0_usize;
    let mut aliases = 0_usize;
    let mut previous = b'\n';
    let mut bytes = source.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'*' if b" \t\n[,".contains(&previous) && bytes.peek().is_some_and(u8::is_ascii_alphanumeric) => {
                aliases += 1
            }
            _ => {}
        }
        if depth > MAX_NESTING {
            return Err(format!("YAML nested deeper than the limit of {MAX_NESTING}"));
        }
        previous = byte;
    }
    // Aliases multiply the nodes that they name, so many are only allowed where there is little to multiply.
    let anchors = source.matches('&').count();
    let multiplies = (anchors > 2 && aliases > MAX_ALIASES) || aliases.saturating_mul(source.len()) > MAX_NODES * 50;
    if anchors > 0 && multiplies { Err(format!("more YAML aliases than the limit of {MAX_ALIASES}")) } else { Ok(()) }
}

/// The tree, if no scalar in it was taken for a number or a boolean.
fn from_strings(value: &Value) -> Option<Yaml> {
    Some(match value {
        Value::Null => Yaml::Null,
        Value::String(text) => Yaml::Text(text.clone()),
        Value::Sequence(items) => Yaml::List(items.iter().map(from_strings).collect::<Option<_>>()?),
        Value::Mapping(map) => Yaml::Map(
            map.iter()
                .map(|(key, value)| Some((key.as_str()?.to_owned(), from_strings(value)?)))
                .collect::<Option<_>>()?,
        ),
        Value::Bool(_) | Value::Number(_) | Value::Tagged(_) => return None,
    })
}

/// Reads a document of this shape again, taking each scalar as a string.
struct AsWritten<'a>(&'a Value);

impl<'de> DeserializeSeed<'de> for AsWritten<'_> {
    type Value = Yaml;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> std::result::Result<Yaml, D::Error> {
        match self.0 {
            Value::Null => reader.deserialize_ignored_any(serde::de::IgnoredAny).map(|_| Yaml::Null),
            Value::Sequence(_) => reader.deserialize_seq(self),
            Value::Mapping(_) => reader.deserialize_map(self),
            Value::Tagged(tagged) => AsWritten(&tagged.value).deserialize(reader),
            _ => <String as serde::Deserialize>::deserialize(reader).map(Yaml::Text),
        }
    }
}

impl<'de> Visitor<'de> for AsWritten<'_> {
    type Value = Yaml;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a list or a map")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Yaml, A::Error> {
        let mut items = Vec::new();
        for shape in self.0.as_sequence().into_iter().flatten() {
            items.extend(list.next_element_seed(AsWritten(shape))?);
        }
        Ok(Yaml::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Yaml, A::Error> {
        let mut entries = Vec::new();
        for (_, shape) in self.0.as_mapping().into_iter().flatten() {
            if let Some(key) = map.next_key::<String>()? {
                entries.push((key, map.next_value_seed(AsWritten(shape))?));
            }
        }
        Ok(Yaml::Map(entries))
    }
}

/// A Markdown file cut at its frontmatter.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frontmatter<'a> {
    pub yaml: &'a str,
    /// Where `yaml` starts in the file, in bytes.
    pub offset: usize,
    /// The line on which `yaml` starts.
    pub line: usize,
    pub body: &'a str,
}

impl Frontmatter<'_> {
    pub fn parse(&self, file: &Path) -> Result<Yaml> {
        parse(self.yaml, file, self.line)
    }
}

/// The frontmatter of `source`. Blank lines and HTML comments may come before it.
pub fn frontmatter(source: &str) -> Option<Frontmatter<'_>> {
    let mut rest = source.trim_start();
    while let Some(comment) = rest.strip_prefix("<!--") {
        rest = comment.split_once("-->")?.1.trim_start();
    }
    let (opening, inside) = rest.split_once('\n')?;
    if opening.trim_end() != "---" {
        return None;
    }
    let offset = source.len() - inside.len();
    let mut length = 0;
    for line in inside.split_inclusive('\n') {
        if matches!(line.trim_end(), "---" | "...") {
            return Some(Frontmatter {
                yaml: &inside[..length],
                offset,
                line: source[..offset].matches('\n').count() + 1,
                body: &inside[length + line.len()..],
            });
        }
        length += line.len();
    }
    None
}

/// The first line of `source` on which `word` stands whole, outside a comment.
pub fn line_of(source: &str, word: &str) -> Option<usize> {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-');
    let has_word = |line: &str| {
        line.match_indices(word)
            .any(|(at, _)| !line[..at].ends_with(is_in_word) && !line[at + word.len()..].starts_with(is_in_word))
    };
    source.lines().position(|line| !line.trim_start().starts_with('#') && has_word(line)).map(|index| index + 1)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::{frontmatter, parse};

    #[test]
    fn scalars_stay_as_written_and_keys_match_loosely() {
        let tree = parse("Depends-On: [0026, 1.10, true]\nempty:\n1: x\n", Path::new("a.md"), 1).unwrap();
        assert_eq!(tree.get("depends_on").texts(), ["0026", "1.10", "true"]);
        assert!(tree.has("empty") && tree.get("empty").items().is_empty());
        assert_eq!(tree.get("1").text(), Some("x"));
    }

    #[test]
    fn a_fault_names_its_line_in_the_file() {
        let matter = frontmatter("\n<!-- note -->\n---\nid: a\nx: y: z\n---\nbody\n").unwrap();
        assert_eq!(matter.body, "body\n");
        assert_eq!(matter.parse(Path::new("a.md")).unwrap_err().line, Some(5));
    }

    #[test]
    fn repeated_keys_and_bombs_are_refused() {
        let refusal = |source: &str| parse(source, Path::new("a.yaml"), 1).unwrap_err().cause;
        assert!(refusal("a: 1\na: 2\n").contains("duplicate"));
        assert!(refusal(&"[".repeat(100_000)).contains("nested deeper"));
        let level = |n: usize| format!("a{n}: &a{n} [{}]\n", vec![format!("*a{}", n - 1); 9].join(", "));
        assert!(refusal(&format!("a0: &a0 x\n{}", (1..10).map(level).collect::<String>())).contains("aliases"));
    }
}
