//! The guard against committing a private key or a provider's token. Only fixed prefixes count, never entropy.

use std::sync::LazyLock;

use super::{Refusal, Verdict};
use crate::base::escape;
use crate::project::config::Mode;
use crate::project::file_kind;

/// How many lines above and below a line bear on whether it holds a secret.
pub const CONTEXT_LINES: usize = 4;
/// No more of a token is looked at, which keeps a line full of prefixes linear.
const MAX_TOKEN_BYTES: usize = 256;
const KEY_HEADER: &str = "-----BEGIN ";

const ALLOW_COMMENTS: [&str; 3] = ["phasegate:allow-secret", "gitleaks:allow", "pragma: allowlist secret"];

const GOOGLE: &str = "a Google API key";
/// What stands near a Google key that is meant to be built into an app or a page, in lower case.
const CLIENT_SIGNS: &str = "firebase google-services googleservice-info current_key authdomain messagingsenderid \
                            storagebucket maps.googleapis.com geo.api_key next_public_ vite_ expo_public_ react_app_";
/// In a test, a key with one of these in it was typed by a person.
const MADE_UP: [&str; 8] = ["123456", "abcdef", "dummy", "example", "fake", "mock", "sample", "test"];

/// What it is, its prefixes, the least length of the rest, and the marks that the rest may hold.
const TOKENS: &[(&str, &[&str], usize, &str)] = &[
    ("an AWS access key", &["AKIA", "ASIA"], 16, ""),
    ("a GitHub token", &["ghp_", "gho_", "ghu_", "ghs_", "ghr_"], 36, ""),
    ("a GitHub token", &["github_pat_"], 40, "_"),
    ("a GitLab token", &["glpat-"], 20, "_-"),
    ("a Slack token", &["xoxb-", "xoxp-", "xoxa-", "xoxs-", "xapp-"], 24, "-"),
    ("a Stripe live key", &["sk_live_", "rk_live_"], 20, ""),
    ("an Anthropic key", &["sk-ant-"], 32, "_-"),
    ("an OpenAI key", &["sk-proj-", "sk-svcacct-"], 32, "_-"),
    (GOOGLE, &["AIza"], 35, "_-"),
    ("an npm token", &["npm_"], 36, ""),
    ("a PyPI token", &["pypi-AgE"], 50, "_-"),
    ("a Hugging Face token", &["hf_"], 34, ""),
];

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Secret {
    pub file: String,
    pub line: usize,
    pub kind: &'static str,
}

/// A file that may be text, but was not searched.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unsearched {
    pub file: String,
    pub cause: String,
}

#[derive(Debug, Clone, Default)]
pub struct Findings {
    pub secrets: Vec<Secret>,
    pub unsearched: Vec<Unsearched>,
}

/// The secrets on the numbered `lines`.
pub fn find(file: &str, lines: &[(usize, &str)]) -> Vec<Secret> {
    let secret = |at: usize| Some(Secret { kind: kind_at(file, lines, at)?, file: file.to_owned(), line: lines[at].0 });
    (0..lines.len()).filter_map(secret).collect()
}

/// The kind of secret that `lines[at]` holds, if any.
pub fn kind_at(file: &str, lines: &[(usize, &str)], at: usize) -> Option<&'static str> {
    let (number, line) = lines[at];
    if !has_prefix(line) {
        return None;
    }
    let allows = |line: &str| ALLOW_COMMENTS.iter().any(|comment| line.contains(comment));
    let kind = token(line, file_kind::is_for_tests(file))
        .filter(|kind| *kind != GOOGLE || !is_client_key(file, lines, at))
        .or_else(|| private_key(line, lines.get(at + 1).map_or("", |next| next.1)))?;
    let comment_above = lines[..at]
        .last()
        .is_some_and(|above| above.0 + 1 == number && allows(above.1) && token(above.1, false).is_none());
    (!allows(line) && !comment_above).then_some(kind)
}

/// Whether any secret's prefix is in `line`. One pass rules out nearly all of a large file.
fn has_prefix(line: &str) -> bool {
    static BY_FIRST_BYTE: LazyLock<Vec<Vec<&[u8]>>> = LazyLock::new(|| {
        let mut table = vec![Vec::new(); 256];
        for prefix in TOKENS.iter().flat_map(|(_, prefixes, ..)| *prefixes).chain([&KEY_HEADER]) {
            table[usize::from(prefix.as_bytes()[0])].push(prefix.as_bytes());
        }
        table
    });
    let table = BY_FIRST_BYTE.as_slice();
    let mut rest = line.as_bytes();
    while let [first, second, ..] = rest {
        for prefix in &table[usize::from(*first)] {
            if prefix[1] == *second && rest.starts_with(prefix) {
                return true;
            }
        }
        rest = &rest[1..];
    }
    false
}

fn is_client_key(file: &str, lines: &[(usize, &str)], at: usize) -> bool {
    let near = lines[at.saturating_sub(CONTEXT_LINES)..lines.len().min(at + CONTEXT_LINES + 1)].iter();
    let near = near.map(|(_, line)| *line).chain([file]);
    near.map(str::to_ascii_lowercase).any(|text| CLIENT_SIGNS.split_whitespace().any(|sign| text.contains(sign)))
}

fn token(line: &str, is_test: bool) -> Option<&'static str> {
    let holds = |prefix: &str, least: usize, marks: &str| {
        line.match_indices(prefix).any(|(at, _)| {
            let rest = &line[at + prefix.len()..];
            let rest = &rest[..rest.floor_char_boundary(MAX_TOKEN_BYTES)];
            let body =
                &rest[..rest.find(|c: char| !c.is_ascii_alphanumeric() && !marks.contains(c)).unwrap_or(rest.len())];
            let is_placeholder = body.ends_with("EXAMPLE")
                || body.to_ascii_lowercase().contains("xxxxxxxxxxxx")
                || body.contains("your")
                || (is_test && MADE_UP.iter().any(|word| body.to_ascii_lowercase().contains(word)));
            // These two prefixes are plain letters, which turn up inside base64.
            let fits = match prefix {
                "AKIA" | "ASIA" => body.len() == least && !body.contains(|c: char| c.is_ascii_lowercase()),
                "AIza" => body.len() == least,
                _ => body.len() >= least,
            };
            fits && !is_placeholder && !line[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '+')
        })
    };
    TOKENS
        .iter()
        .find(|(_, prefixes, least, marks)| prefixes.iter().any(|prefix| holds(prefix, *least, marks)))
        .map(|(kind, ..)| *kind)
}

/// A header with key material after it. Code that only names the header is no key.
fn private_key(line: &str, next: &str) -> Option<&'static str> {
    let (label, rest) = line.split_once(KEY_HEADER)?.1.split_once("-----")?;
    let material = |text: &str| {
        text.trim_start_matches(['"', '\'', '+', ' ', '\t'])
            .bytes()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte))
            .count()
    };
    let rest = rest.trim_start_matches("\\r").trim_start_matches("\\n").trim_matches(['"', '\'', '+', ',', ' ', '\r']);
    let has_body = match rest {
        "" if line.trim_start().starts_with("-----") => {
            material(next) >= 8
                || next.trim().is_empty()
                || next.starts_with("Proc-Type")
                || next.starts_with("Version")
        }
        "" => {
            material(next) >= 16
                && (next.trim_start().starts_with(['"', '\'', '+']) || line.trim_end().ends_with("-----"))
        }
        _ => material(rest) >= 16,
    };
    (label.contains("PRIVATE KEY") && has_body).then_some("a private key")
}

/// A secret is denied. A file that was not searched is put to the user.
pub fn judge(findings: &Findings) -> Verdict {
    deny_secrets(&findings.secrets).or_else(|| ask_about(&findings.unsearched))
}

fn ask_about(unsearched: &[Unsearched]) -> Verdict {
    if unsearched.is_empty() {
        return None;
    }
    let cause = "This would commit or ship files that could not be searched for secrets.";
    let next = "look at them yourself. A file under `guards.secrets_allowed_in` in .phasegate.yaml is not asked about";
    let details = unsearched.iter().map(|entry| escape::unbroken(&format!("{}: {}", entry.file, entry.cause)));
    Some(Refusal { details: details.collect(), next: Some(next.into()), ..Refusal::new(Mode::Ask, cause) })
}

fn deny_secrets(secrets: &[Secret]) -> Verdict {
    let place = |secret: &Secret| format!("{}:{} holds {}", escape::unbroken(&secret.file), secret.line, secret.kind);
    let next = format!(
        "take it out and read it from the environment. If it is no real secret, put `{}` in a comment on its line, \
         or have the user list the file under `guards.secrets_allowed_in` in .phasegate.yaml",
        ALLOW_COMMENTS[0]
    );
    let refusal = Refusal::deny("This would commit or ship a secret.", next);
    (!secrets.is_empty()).then(|| Refusal { details: secrets.iter().map(place).collect(), ..refusal })
}
