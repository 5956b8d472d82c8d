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
    match &args.rule {
        Some(name) if args.json => output::json(to_json(find(name)?)),
        Some(name) => output::line(&render::explanation(find(name)?)),
        None if args.json => {
            let rules: Vec<Value> = rules::ALL.iter().copied().map(to_json).collect();
            output::json(json!({ "rules": rules }));
        }
        None => output::line(&render::rule_index()),
    }
    Ok(Exit::Done)
}

fn find(name: &str) -> Result<&'static Rule> {
    if let Some(rule) = rules::find(&name.to_ascii_lowercase().replace('_', "-")) {
        return Ok(rule);
    }
    let hint = match nearest(name, rules::rule_names()) {
        Some(similar) => format!("the nearest is {similar}, and "),
        None => String::new(),
    };
    Err(Error::new(format!("there is no rule called {name}; {hint}`phasegate explain` lists them")))
}

fn to_json(rule: &Rule) -> Value {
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
