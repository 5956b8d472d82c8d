//! Binds a cmdlet's arguments to its parameters.

use super::Argument;
use crate::shell::word::UNKNOWN;

const VALUE_PARAMETERS: &[&str] = &[
    "path",
    "literalpath",
    "filepath",
    "lp",
    "pspath",
    "destination",
    "newname",
    "name",
    "value",
    "itemtype",
    "type",
    "encoding",
    "filter",
    "include",
    "exclude",
    "inputobject",
    "variable",
    "outfile",
    "uri",
    "argumentlist",
    "args",
    "workingdirectory",
    "childpath",
    "erroraction",
    "ea",
    "warningaction",
    "wa",
    "errorvariable",
    "outvariable",
    "width",
    "delimiter",
    "depth",
    "command",
    "target",
];
const SWITCHES: &[&str] = &[
    "force",
    "recurse",
    "append",
    "nonewline",
    "whatif",
    "passthru",
    "confirm",
    "verbose",
    "noclobber",
    "raw",
    "file",
    "directory",
    "wait",
];

#[derive(Default)]
pub struct Parameters<'a> {
    pub named: Vec<(&'static str, Vec<&'a str>)>,
    pub positional: Vec<Vec<&'a str>>,
}

enum Parameter {
    WithValue(&'static str),
    Switch(&'static str),
}

impl Parameter {
    /// A name may be shortened, in any letter case.
    fn named(given: &str) -> Option<Self> {
        let given = given.to_lowercase();
        let completed = |names: &[&'static str]| names.iter().copied().find(|name| name.starts_with(&given));
        if let Some(name) = VALUE_PARAMETERS.iter().find(|name| **name == given) {
            Some(Self::WithValue(name))
        } else if let Some(name) = completed(SWITCHES) {
            Some(Self::Switch(name))
        } else {
            completed(VALUE_PARAMETERS).map(Self::WithValue)
        }
    }
}

impl<'a> Parameters<'a> {
    pub fn bind(arguments: &'a [Argument]) -> Self {
        let mut parameters = Self::default();
        let mut rest = arguments.iter();
        while let Some(argument) = rest.next() {
            let Some((given, attached)) = name_and_attached_value(argument) else {
                parameters.positional.push(values_of(argument));
                continue;
            };
            match Parameter::named(given) {
                Some(Parameter::WithValue(name)) => {
                    let values = match attached {
                        Some(value) => vec![value],
                        None => rest.next().map(values_of).unwrap_or_default(),
                    };
                    parameters.named.push((name, values));
                }
                Some(Parameter::Switch(name)) => parameters.named.push((name, Vec::new())),
                None => {}
            }
        }
        parameters
    }

    pub fn is_given(&self, name: &str) -> bool {
        self.named.iter().any(|(given, _)| *given == name)
    }

    /// The values of the first parameter that has one of `names`.
    pub fn get(&self, names: &[&str]) -> Option<Vec<&'a str>> {
        self.named.iter().find(|(given, _)| names.contains(given)).map(|(_, values)| values.clone())
    }

    /// The parameter that has one of `names`, else the next that was given by position.
    pub fn take(&mut self, names: &[&str]) -> Option<Vec<&'a str>> {
        match self.get(names) {
            None if !self.positional.is_empty() => Some(self.positional.remove(0)),
            named => named,
        }
    }

    /// What `-Filter` or `-Include` leave of `paths`. What `-Exclude` leaves is unknown.
    pub fn filter_paths(&self, paths: &[&str]) -> Vec<String> {
        if self.is_given("exclude") {
            return vec![UNKNOWN.to_string()];
        }
        let Some(patterns) = self.get(&["filter", "include"]) else {
            return paths.iter().map(|path| path.to_string()).collect();
        };
        let mut filtered = Vec::new();
        for path in paths {
            let (parent, name) = path.rsplit_once(['/', '\\']).unwrap_or((".", path));
            let folder = if name.contains('*') { parent } else { path };
            filtered.extend(patterns.iter().map(|pattern| format!("{folder}/{pattern}")));
        }
        filtered
    }
}

fn values_of(argument: &Argument) -> Vec<&str> {
    argument.values.iter().map(String::as_str).collect()
}

/// The parts of `-Name` or `-Name:value`; `None` if `argument` names no parameter.
fn name_and_attached_value(argument: &Argument) -> Option<(&str, Option<&str>)> {
    if !argument.is_bare {
        return None;
    }
    let text = argument.values.first()?.strip_prefix('-')?;
    Some(match text.split_once(':') {
        Some((name, "")) => (name, None),
        Some((name, value)) => (name, Some(value)),
        None => (text, None),
    })
}
