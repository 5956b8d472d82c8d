//! Reads values out of other tools' XML files.

use std::path::Path;

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use super::{Error, Result};

pub fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let attribute = tag.try_get_attribute(name).ok().flatten()?;
    let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
    Some(value.into_owned())
}

/// The attribute `name` of each `element` in `source`, or its text if `name` is `None`.
pub fn values(source: &str, file: &Path, element: &str, name: Option<&str>) -> Result<Vec<String>> {
    let mut reader = quick_xml::Reader::from_str(source);
    reader.config_mut().expand_empty_elements = true;
    let fault = |at: u64, cause: &dyn std::fmt::Display| {
        let line = source.bytes().take(at as usize).filter(|byte| *byte == b'\n').count() + 1;
        Error::at_line(file, line, format!("invalid XML: {cause}"))
    };
    let mut found = Vec::new();
    let mut wants_text = false;
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(|error| fault(reader.error_position(), &error))? {
            Event::Start(tag) => {
                let is_wanted = tag.local_name().as_ref().eq_ignore_ascii_case(element);
                if is_wanted && let Some(name) = name {
                    found.extend(attribute(&tag, name));
                }
                wants_text = is_wanted && name.is_none();
                depth += 1;
            }
            Event::Text(text) if wants_text => found.push(text.xml10_content().trim().to_owned()),
            Event::End(_) => {
                wants_text = false;
                depth = depth.saturating_sub(1);
            }
            Event::Eof if depth > 0 => return Err(fault(source.trim_end().len() as u64, &"an element is not closed")),
            Event::Eof => return Ok(found),
            _ => {}
        }
    }
}
