//! `phasegate explain`

use serde_json::{Value, json};

use super::{Exit, output};
use crate::base::{Error, Result, nearest};
use crate::plan::render;
use crate::plan::rules::{self, Rule};

#[derive(clap::Args)]
pub struct Args {
    /// A rule's name, as findings give it [default: list all]
    rule: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    match (args.rule.as_deref().map(find).transpose()?, args.json) {
        (Some(rule), false) => output::line(&render::explanation(rule)),
        (Some(rule), true) => output::json(described(rule)),
        (None, false) => output::line(&render::rule_index()),
        (None, true) => output::json(json!({"rules": rules::ALL.iter().copied().map(described).collect::<Vec<_>>()})),
    }
    Ok(Exit::Done)
}

fn find(name: &str) -> Result<&'static Rule> {
    rules::named(&name.to_ascii_lowercase().replace('_', "-")).ok_or_else(|| {
        let hint =
            nearest(name, rules::rule_names()).map(|near| format!("the nearest is {near}, and ")).unwrap_or_default();
        Error::new(format!("there is no rule called {name}; {hint}`phasegate explain` lists them"))
    })
}

fn described(rule: &Rule) -> Value {
    json!({
        "rule": rule.name,
        "dimension": rule.dimension.name(),
        "severity": rule.severity,
        "strict": rule.strict,
        "summary": rule.summary,
        "impact": rule.impact,
        "explanation": rule.explanation,
    })
}
