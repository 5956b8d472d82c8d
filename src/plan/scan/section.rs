//! The sections of a Markdown document, by the names of their headings.

use std::ops::Range;

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

use super::words;

/// The Markdown under the first heading called `heading`, up to the next of equal or higher level.
/// Numbering and letter case don't matter.
pub fn section<'a>(markdown: &'a str, heading: &str) -> Option<&'a str> {
    Sections::of(markdown).find(heading).map(|range| &markdown[range])
}

pub struct Sections(pub Vec<Section>);

pub struct Section {
    pub name: String,
    key: String,
    pub level: HeadingLevel,
    pub body: Range<usize>,
}

impl Sections {
    pub fn of(markdown: &str) -> Self {
        let mut sections: Vec<Section> = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        let mut in_heading = false;
        for (event, range) in Parser::new_ext(markdown, Options::ENABLE_YAML_STYLE_METADATA_BLOCKS).into_offset_iter() {
            match (event, sections.last_mut()) {
                (Event::Start(Tag::Heading { level, .. }), _) => {
                    while let Some(ended) = open.pop_if(|last| sections[*last].level >= level) {
                        sections[ended].body.end = range.start;
                    }
                    open.push(sections.len());
                    sections.push(Section {
                        name: String::new(),
                        key: String::new(),
                        level,
                        body: range.end..markdown.len(),
                    });
                    in_heading = true;
                }
                (Event::Text(text) | Event::Code(text), Some(last)) if in_heading => last.name.push_str(&text),
                (Event::End(TagEnd::Heading(_)), Some(last)) => {
                    last.key = key(&last.name);
                    in_heading = false;
                }
                _ => {}
            }
        }
        Self(sections)
    }

    pub fn find(&self, heading: &str) -> Option<Range<usize>> {
        let wanted = key(heading);
        self.0.iter().find(|section| section.key == wanted).map(|section| section.body.clone())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|section| section.name.as_str())
    }
}

/// A heading's words in lower case, without the `9.` or `Section 9:` before them.
pub fn key(heading: &str) -> String {
    let all: Vec<&str> = words::split(heading).collect();
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let unlabelled = match all.as_slice() {
        [label, number, rest @ ..] if label.eq_ignore_ascii_case("section") && is_number(number) => rest,
        all => all,
    };
    let name = &unlabelled[unlabelled.iter().take_while(|word| is_number(word)).count()..];
    let words = if name.is_empty() { &all } else { name };
    words.join(" ").to_lowercase()
}
