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

/// What stands near a key that is meant to be built into an app or a page, in lower case.
const PUBLIC_KEY_SIGNS: [&str; 13] = [
    "firebase",
    "google-services",
    "googleservice-info",
    "current_key",
    "authdomain",
    "messagingsenderid",
    "storagebucket",
    "maps.googleapis.com",
    "geo.api_key",
    "next_public_",
    "vite_",
    "expo_public_",
    "react_app_",
];
/// In a test, a key with one of these in it was typed by a person.
const MADE_UP: [&str; 8] = ["123456", "abcdef", "dummy", "example", "fake", "mock", "sample", "test"];

/// How one provider's tokens look.
struct TokenFormat {
    name: &'static str,
    prefixes: &'static [&'static str],
    body: Body,
    /// What the body may hold besides letters and digits.
    marks: &'static str,
    /// The provider also gives out keys of this form that are meant to be published.
    may_be_public: bool,
}

/// What follows the prefix. A prefix of plain letters turns up inside base64, so its body must fit exactly.
#[derive(Clone, Copy)]
enum Body {
    AtLeast(usize),
    Exactly(usize),
    ExactlyInUpperCase(usize),
}

const fn token(name: &'static str, prefixes: &'static [&'static str], body: Body, marks: &'static str) -> TokenFormat {
    TokenFormat { name, prefixes, body, marks, may_be_public: false }
}

const TOKENS: &[TokenFormat] = &[
    token("an AWS access key", &["AKIA", "ASIA"], Body::ExactlyInUpperCase(16), ""),
    token("a GitHub token", &["ghp_", "gho_", "ghu_", "ghs_", "ghr_"], Body::AtLeast(36), ""),
    token("a GitHub token", &["github_pat_"], Body::AtLeast(40), "_"),
    token("a GitLab token", &["glpat-"], Body::AtLeast(20), "_-"),
    token("a Slack token", &["xoxb-", "xoxp-", "xoxa-", "xoxs-", "xapp-"], Body::AtLeast(24), "-"),
    token("a Stripe live key", &["sk_live_", "rk_live_"], Body::AtLeast(20), ""),
    token("an Anthropic key", &["sk-ant-"], Body::AtLeast(32), "_-"),
    token("an OpenAI key", &["sk-proj-", "sk-svcacct-"], Body::AtLeast(32), "_-"),
    TokenFormat { may_be_public: true, ..token("a Google API key", &["AIza"], Body::Exactly(35), "_-") },
    token("an npm token", &["npm_"], Body::AtLeast(36), ""),
    token("a PyPI token", &["pypi-AgE"], Body::AtLeast(50), "_-"),
    token("a Hugging Face token", &["hf_"], Body::AtLeast(34), ""),
];

impl TokenFormat {
    fn is_in(&self, line: &str, is_test: bool) -> bool {
        for prefix in self.prefixes {
            for (start, _) in line.match_indices(prefix) {
                let is_inside_word = line[..start].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '+');
                let body = self.body_at_start_of(&line[start + prefix.len()..]);
                if !is_inside_word && self.body.fits(body) && !is_placeholder(body, is_test) {
                    return true;
                }
            }
        }
        false
    }

    fn body_at_start_of<'a>(&self, text: &'a str) -> &'a str {
        let text = &text[..text.floor_char_boundary(MAX_TOKEN_BYTES)];
        let end = text.find(|c: char| !c.is_ascii_alphanumeric() && !self.marks.contains(c));
        &text[..end.unwrap_or(text.len())]
    }
}

impl Body {
    fn fits(self, body: &str) -> bool {
        match self {
            Self::AtLeast(length) => body.len() >= length,
            Self::Exactly(length) => body.len() == length,
            Self::ExactlyInUpperCase(length) => {
                body.len() == length && !body.contains(|c: char| c.is_ascii_lowercase())
            }
        }
    }
}

fn is_placeholder(body: &str, is_test: bool) -> bool {
    let lower_case = body.to_ascii_lowercase();
    body.ends_with("EXAMPLE")
        || body.contains("your")
        || lower_case.contains("xxxxxxxxxxxx")
        || (is_test && MADE_UP.iter().any(|word| lower_case.contains(word)))
}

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
    let mut secrets = Vec::new();
    for (index, (number, _)) in lines.iter().enumerate() {
        if let Some(kind) = kind_at(file, lines, index) {
            secrets.push(Secret { kind, file: file.to_owned(), line: *number });
        }
    }
    secrets
}

/// The kind of secret that `lines[index]` holds, if any.
pub fn kind_at(file: &str, lines: &[(usize, &str)], index: usize) -> Option<&'static str> {
    let (_, line) = lines[index];
    if !has_prefix(line) || is_allowed_by_comment(lines, index) {
        return None;
    }
    if let Some(format) = token_in(line, file_kind::is_for_tests(file))
        && !(format.may_be_public && has_public_key_sign(file, lines, index))
    {
        return Some(format.name);
    }
    let next_line = lines.get(index + 1).map_or("", |(_, text)| text);
    starts_private_key(line, next_line).then_some("a private key")
}

/// A comment counts on the line itself, or on the line above if that holds no token.
fn is_allowed_by_comment(lines: &[(usize, &str)], index: usize) -> bool {
    let has_comment = |line: &str| ALLOW_COMMENTS.iter().any(|comment| line.contains(comment));
    let (number, line) = lines[index];
    if has_comment(line) {
        return true;
    }
    lines[..index].last().is_some_and(|(number_above, above)| {
        number_above + 1 == number && has_comment(above) && token_in(above, false).is_none()
    })
}

/// Whether any secret's prefix is in `line`. One pass rules out nearly all of a large file.
fn has_prefix(line: &str) -> bool {
    static BY_FIRST_BYTE: LazyLock<Vec<Vec<&[u8]>>> = LazyLock::new(|| {
        let mut table = vec![Vec::new(); 256];
        for prefix in TOKENS.iter().flat_map(|format| format.prefixes).chain([&KEY_HEADER]) {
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

fn has_public_key_sign(file: &str, lines: &[(usize, &str)], index: usize) -> bool {
    let has_sign = |text: &str| {
        let text = text.to_ascii_lowercase();
        PUBLIC_KEY_SIGNS.iter().any(|sign| text.contains(sign))
    };
    let first = index.saturating_sub(CONTEXT_LINES);
    let end = lines.len().min(index + CONTEXT_LINES + 1);
    has_sign(file) || lines[first..end].iter().any(|(_, line)| has_sign(line))
}

fn token_in(line: &str, is_test: bool) -> Option<&'static TokenFormat> {
    TOKENS.iter().find(|format| format.is_in(line, is_test))
}

/// A header with key material after it. Code that only names the header is no key.
fn starts_private_key(line: &str, next_line: &str) -> bool {
    let Some((_, header)) = line.split_once(KEY_HEADER) else { return false };
    let Some((label, rest)) = header.split_once("-----") else { return false };
    if !label.contains("PRIVATE KEY") {
        return false;
    }
    let rest = rest.trim_start_matches("\\r").trim_start_matches("\\n").trim_matches(['"', '\'', '+', ',', ' ', '\r']);
    if !rest.is_empty() {
        return leading_base64_length(rest) >= 16;
    }
    let is_key_file = line.trim_start().starts_with("-----");
    if is_key_file {
        return leading_base64_length(next_line) >= 8
            || next_line.trim().is_empty()
            || next_line.starts_with("Proc-Type")
            || next_line.starts_with("Version");
    }
    let string_goes_on = next_line.trim_start().starts_with(['"', '\'', '+']) || line.trim_end().ends_with("-----");
    string_goes_on && leading_base64_length(next_line) >= 16
}

fn leading_base64_length(text: &str) -> usize {
    let text = text.trim_start_matches(['"', '\'', '+', ' ', '\t']);
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte)).count()
}

/// A secret is denied. A file that was not searched is put to the user.
pub fn judge(findings: &Findings) -> Verdict {
    if !findings.secrets.is_empty() {
        return Some(deny_secrets(&findings.secrets));
    }
    if !findings.unsearched.is_empty() {
        return Some(ask_about(&findings.unsearched));
    }
    None
}

fn ask_about(unsearched: &[Unsearched]) -> Refusal {
    let cause = "This would commit or ship files that could not be searched for secrets.";
    let next = "look at them yourself. A file under `guards.secrets_allowed_in` in .phasegate.yaml is not asked about";
    let details = unsearched.iter().map(|entry| escape::one_line_path(&format!("{}: {}", entry.file, entry.cause)));
    Refusal { details: details.collect(), next: Some(next.into()), ..Refusal::new(Mode::Ask, cause) }
}

fn deny_secrets(secrets: &[Secret]) -> Refusal {
    let location =
        |secret: &Secret| format!("{}:{} holds {}", escape::one_line_path(&secret.file), secret.line, secret.kind);
    let next = format!(
        "take it out and read it from the environment. If it is no real secret, put `{}` in a comment on its line, \
         or have the user list the file under `guards.secrets_allowed_in` in .phasegate.yaml",
        ALLOW_COMMENTS[0]
    );
    let refusal = Refusal::deny("This would commit or ship a secret.", next);
    Refusal { details: secrets.iter().map(location).collect(), ..refusal }
}
