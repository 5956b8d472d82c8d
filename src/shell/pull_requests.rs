//! The `gh` and `glab` commands that open, ready or merge a pull request.

use super::args::Args;
use super::walk::Walker;
use super::word::UNKNOWN;
use super::{Effect, PullRequest};

const CREATE_OPTIONS: &str = "-R -t -b -B -H -F -a -l -m -p -r -T -s --repo --title --body --base --head --body-file \
                              --assignee --label --milestone --project --reviewer --template --description \
                              --source-branch --target-branch";
const MERGE_OPTIONS: &str = "-R -t -b -F -A --repo --subject --body --body-file --author-email --match-head-commit \
                             --message --squash-message --sha";
const API_OPTIONS: &str = "-X -f -F -H -q -t --method --field --raw-field --header --jq --template --input --hostname";

impl Walker {
    pub(super) fn forge(&mut self, words: &[String]) {
        let args = Args::parse(words, "-R --repo");
        let request = match args.operands.as_slice() {
            ["pr" | "mr", "create" | "new", ..] => create(words),
            ["pr", "merge" | "ready", ..] => merge(words, MERGE_OPTIONS),
            // For glab, -m is the message; for gh it is a merge method.
            ["mr", "merge" | "accept", ..] => merge(words, &format!("-m {MERGE_OPTIONS}")),
            ["api", ..] => api(words),
            ["pr" | "mr", "checkout", ..] => {
                self.note(Effect::Rewrite);
                return self.note(Effect::Switch(None));
            }
            _ => None,
        };
        if let Some(mut request) = request {
            request.named = request.named.map(|name| name.replace(UNKNOWN, "?")).filter(|name| name != "HEAD");
            self.note(Effect::PullRequest(request));
        }
    }
}

fn create(words: &[String]) -> Option<PullRequest> {
    let args = Args::parse(words, CREATE_OPTIONS);
    let named = args.value("-H --head -s --source-branch").map(str::to_owned);
    (!args.has("-h --help --dry-run")).then_some(PullRequest { creates: true, named })
}

fn merge(words: &[String], valued: &str) -> Option<PullRequest> {
    let args = Args::parse(words, valued);
    let named = args.operands.get(2).map(|name| name.to_string());
    (!args.has("-h --help --undo --disable-auto")).then_some(PullRequest { creates: false, named })
}

fn api(words: &[String]) -> Option<PullRequest> {
    let args = Args::parse(words, API_OPTIONS);
    let implied = if args.has("-f -F --field --raw-field --input") { "POST" } else { "GET" };
    let method = args.value("-X --method").unwrap_or(implied).to_ascii_uppercase();
    let path: Vec<&str> = args.operands.get(1)?.trim_end_matches('/').split('/').collect();
    match (method.as_str(), path.as_slice()) {
        (_, ["graphql"]) => {
            let calls = |mutation: &str| {
                words.iter().any(|word| word.contains("mutation") && word.replace(' ', "").contains(mutation))
            };
            let merges = calls("mergePullRequest(")
                .then(|| PullRequest { creates: false, named: Some("in this query".to_owned()) });
            merges.or(calls("createPullRequest(").then_some(PullRequest { creates: true, named: None }))
        }
        ("POST", [.., "pulls" | "merge_requests"]) => {
            let head =
                args.values("-f -F --field --raw-field").into_iter().find_map(|field| field.strip_prefix("head="));
            Some(PullRequest { creates: true, named: head.map(str::to_owned) })
        }
        ("PUT", [.., "pulls" | "merge_requests", number, "merge"]) => {
            Some(PullRequest { creates: false, named: Some(number.to_string()) })
        }
        _ => None,
    }
}
