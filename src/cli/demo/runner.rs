//! Runs the example's tests, so that the demo needs no Python. It knows one-line functions of whole numbers.

use std::collections::HashMap;
use std::iter::Peekable;
use std::path::Path;
use std::str::SplitWhitespace;

use crate::base::{Error, Result, text};
use crate::cli::{Exit, output};

/// By precedence, lowest first.
const OPERATORS: [&[&str]; 3] = [&["==", ">"], &["+", "-"], &["*", "//"]];

struct Function<'a> {
    name: &'a str,
    parameters: Vec<&'a str>,
    statement: &'a str,
}

impl<'a> Function<'a> {
    /// From the text that follows `def `.
    fn parse(definition: &'a str) -> Option<Self> {
        let (name, rest) = definition.split_once('(')?;
        let (parameters, body) = rest.split_once("):")?;
        Some(Self { name, parameters: parameters.split(", ").collect(), statement: body.trim().lines().next()? })
    }
}

/// Prints the results as TAP.
pub fn run(root: &Path) -> Result<Exit> {
    let mut source = text::read_existing(&root.join(super::CART))?;
    source.push_str(&text::read_existing(&root.join(super::TESTS))?);
    let functions: Vec<Function> = source.split("def ").skip(1).filter_map(Function::parse).collect();
    let tests: Vec<&Function> = functions.iter().filter(|function| function.name.starts_with("test")).collect();
    let mut failed = 0;
    for (index, test) in tests.iter().enumerate() {
        if passes(test, &functions)? {
            output::line(&format!("ok {} - {}", index + 1, test.name));
        } else {
            failed += 1;
            output::line(&format!("not ok {} - {}", index + 1, test.name));
        }
    }
    output::line(&format!("# pass {}\n# fail {failed}", tests.len() - failed));
    Ok(Exit::open_if(failed == 0))
}

fn passes(test: &Function, functions: &[Function]) -> Result<bool> {
    let assertion = test.statement.strip_prefix("assert ");
    let value = evaluate(assertion.unwrap_or(test.statement), functions, HashMap::new())
        .ok_or_else(|| Error::new(format!("{} is beyond the demo's runner", test.name)))?;
    Ok(assertion.is_none() || value != 0)
}

fn evaluate(expression: &str, functions: &[Function], variables: HashMap<&str, i64>) -> Option<i64> {
    let spaced = expression.replace('(', " ( ").replace(')', " ) ").replace(',', " , ");
    Evaluator { tokens: spaced.split_whitespace().peekable(), functions, variables }.expression(0)
}

struct Evaluator<'a> {
    tokens: Peekable<SplitWhitespace<'a>>,
    functions: &'a [Function<'a>],
    variables: HashMap<&'a str, i64>,
}

impl Evaluator<'_> {
    /// An expression whose operators have at least this precedence.
    fn expression(&mut self, precedence: usize) -> Option<i64> {
        let Some(operators) = OPERATORS.get(precedence) else { return self.operand() };
        let mut left = self.expression(precedence + 1)?;
        while let Some(operator) = self.tokens.next_if(|token| operators.contains(token)) {
            let right = self.expression(precedence + 1)?;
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

    fn operand(&mut self) -> Option<i64> {
        let token = self.tokens.next()?;
        if token == "(" {
            let value = self.expression(0)?;
            self.tokens.next_if_eq(&")")?;
            return Some(value);
        }
        match self.functions.iter().rfind(|function| function.name == token) {
            Some(function) => self.call(function),
            None => token.parse().ok().or(self.variables.get(token).copied()),
        }
    }

    fn call(&mut self, function: &Function) -> Option<i64> {
        let mut arguments = HashMap::new();
        for parameter in &function.parameters {
            self.tokens.next_if(|token| matches!(*token, "(" | ","))?;
            arguments.insert(*parameter, self.expression(0)?);
        }
        self.tokens.next_if_eq(&")")?;
        evaluate(function.statement.strip_prefix("return ")?, self.functions, arguments)
    }
}
