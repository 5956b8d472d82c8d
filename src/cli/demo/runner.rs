//! Runs the example's tests, so that the demo needs no Python. It knows one-line functions of whole numbers.

use std::collections::HashMap;
use std::iter::Peekable;
use std::path::Path;

use crate::base::{Error, Result, text};
use crate::cli::{Exit, output};

/// Each function's parameters, and its one statement.
type Functions<'a> = HashMap<&'a str, (Vec<&'a str>, &'a str)>;
type Tokens<'a> = Peekable<std::vec::IntoIter<&'a str>>;

const OPERATORS: [&[&str]; 3] = [&["==", ">"], &["+", "-"], &["*", "//"]];

pub fn run(root: &Path) -> Result<Exit> {
    let source = [super::CART, super::TESTS].map(|path| text::read_existing(&root.join(path)));
    let source = source.into_iter().collect::<Result<String>>()?;
    let definitions = source.split("def ").skip(1).filter_map(|own| {
        let (name, rest) = own.split_once('(')?;
        let (parameters, body) = rest.split_once("):")?;
        Some((name, (parameters.split(", ").collect(), body.trim().lines().next()?)))
    });
    let (functions, mut counts): (Functions, _) = (definitions.clone().collect(), [0, 0]);
    for (name, (_, body)) in definitions.filter(|(name, _)| name.starts_with("test")) {
        let claim = body.strip_prefix("assert ");
        let value = evaluate(claim.unwrap_or(body), &functions, &HashMap::new());
        let fails =
            value.ok_or_else(|| Error::new(format!("{name} is beyond the demo's runner")))? == 0 && claim.is_some();
        counts[usize::from(fails)] += 1;
        output::line(&format!("{}ok {} - {name}", if fails { "not " } else { "" }, counts[0] + counts[1]));
    }
    output::line(&format!("# pass {}\n# fail {}", counts[0], counts[1]));
    Ok(Exit::open_if(counts[1] == 0))
}

fn evaluate(expression: &str, functions: &Functions, values: &HashMap<&str, i64>) -> Option<i64> {
    let spaced = expression.replace('(', " ( ").replace(')', " ) ").replace(',', " , ");
    operation(&mut spaced.split_whitespace().collect::<Vec<_>>().into_iter().peekable(), 0, functions, values)
}

fn operation(tokens: &mut Tokens, level: usize, functions: &Functions, values: &HashMap<&str, i64>) -> Option<i64> {
    let Some(operators) = OPERATORS.get(level) else { return operand(tokens, functions, values) };
    let mut left = operation(tokens, level + 1, functions, values)?;
    while let Some(operator) = tokens.next_if(|token| operators.contains(token)) {
        let right = operation(tokens, level + 1, functions, values)?;
        left = match operator {
            "==" => i64::from(left == right),
            ">" => i64::from(left > right),
            "+" => left.checked_add(right)?,
            "-" => left.checked_sub(right)?,
            "*" => left.checked_mul(right)?,
            _ => left.checked_div_euclid(right)?,
        };
    }
    Some(left)
}

fn operand(tokens: &mut Tokens, functions: &Functions, values: &HashMap<&str, i64>) -> Option<i64> {
    let token = tokens.next()?;
    if token == "(" {
        return operation(tokens, 0, functions, values).filter(|_| tokens.next() == Some(")"));
    }
    let Some((parameters, body)) = functions.get(token) else {
        return token.parse().ok().or(values.get(token).copied());
    };
    // Each argument follows a bracket or a comma.
    let argument = |name| tokens.next().and_then(|_| Some((name, operation(tokens, 0, functions, values)?)));
    let arguments = parameters.iter().copied().map(argument).collect::<Option<_>>()?;
    tokens.next().and_then(|_| evaluate(body.strip_prefix("return ")?, functions, &arguments))
}
