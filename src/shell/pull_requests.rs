//! The commands of code hosts and their clients that open, ready or merge a pull request, or write to a branch.

use super::args::Args;
use super::walk::Walker;
use super::word::UNKNOWN;
use super::{Effect, Origin, PullRequest, Push, Scope};

const CREATE_OPTIONS: &str = "-R -t -b -B -H -F -a -l -m -p -r -T -s --repo --title --body --base --head --body-file \
                              --assignee --label --milestone --project --reviewer --template --description \
                              --source-branch --target-branch --message";
const MERGE_OPTIONS: &str = "-R -t -b -F -A --repo --subject --body --body-file --author-email --match-head-commit \
                             --message --squash-message --sha";
const UPDATE_OPTIONS: &str =
    "-R -t -d -l -u -m -a --repo --title --description --label --unlabel --milestone --assignee";
const FIELDS: &str = "-f -F --field --raw-field";
const API_OPTIONS: &str = "-X -f -F -H -q -t --method --field --raw-field --header --jq --template --input --hostname";

impl Walker {
    /// False if `name` is no such client.
    pub(super) fn host_client(&mut self, name: &str, words: &[String]) -> bool {
        let args = Args::parse(words, "-R --repo --cwd --repository");
        let effect = match (name, args.operands.as_slice()) {
            ("gh" | "glab" | "gt" | "jj" | "az" | "tea" | "hub", _)
                if Args::parse(words, CREATE_OPTIONS).has("--help --dry-run") =>
            {
                None
            }
            ("gh" | "glab", ["pr" | "mr", "checkout", ..]) => {
                self.note(Effect::Rewrite(Origin::Others));
                Some(Effect::Switch(None))
            }
            ("gh" | "glab" | "hub", ["api", ..]) => api(words),
            ("gh" | "glab", operands) => gh_or_glab(operands, words),
            ("gt", ["submit" | "s" | "ss", ..] | [_, "submit", ..]) => opening(args.has("-d --draft"), None, None),
            ("gt", ["merge", ..]) => finishing(None),
            ("gt", ["create" | "c" | "modify" | "m", ..]) => {
                let paths = self.work_tree_top().filter(|_| args.has("-a --all"));
                Some(Effect::Commit(Scope {
                    tracked: args.has("-u --update"),
                    paths: Vec::from_iter(paths),
                    is_forced: false,
                }))
            }
            ("jj", ["git", "push", ..]) => jj_push(words),
            ("az", ["repos", "pr", verb, ..]) => azure(verb, words),
            ("tea", ["pr" | "pull" | "pulls", "create" | "c", ..]) => {
                let args = Args::parse(words, &format!("-d {CREATE_OPTIONS}"));
                opening(false, args.value("--head"), args.value("-b --base"))
            }
            ("tea", ["pr" | "pull" | "pulls", "merge" | "m", rest @ ..]) => finishing(rest.last().copied()),
            ("hub", ["pull-request", ..]) => {
                let args = Args::parse(words, "-m -F -b -h -r -a -M -l --message --file --base --head");
                opening(args.has("-d --draft"), args.value("-h --head"), args.value("-b --base"))
            }
            ("hub", ["pr", "merge", rest @ ..]) => finishing(rest.first().copied()),
            ("hub", _) => {
                self.git(words, None);
                None
            }
            _ => return false,
        };
        effect.into_iter().for_each(|effect| self.note(effect));
        true
    }

    pub(super) fn git_town(&mut self, words: &[String]) {
        let args = Args::parse(words, "-m -t -b -f --message --title --body --body-file");
        let effect = match args.operands.first().filter(|_| !args.has("-h --help --dry-run")) {
            Some(&"propose") => opening(false, None, None),
            Some(&"ship") => finishing(args.operands.get(1).copied()),
            Some(&"sync") if !args.has("--no-push") => Some(Effect::Push(Push::default())),
            _ => None,
        };
        effect.into_iter().for_each(|effect| self.note(effect));
    }
}

fn told(name: Option<&str>) -> Option<String> {
    name.map(|name| name.trim_start_matches("refs/heads/").replace(UNKNOWN, "?")).filter(|name| name != "HEAD")
}

fn opening(is_draft: bool, head: Option<&str>, base: Option<&str>) -> Option<Effect> {
    Some(Effect::PullRequest(PullRequest { creates: true, is_draft, named: told(head), base: told(base) }))
}

fn finishing(named: Option<&str>) -> Option<Effect> {
    Some(Effect::PullRequest(PullRequest { named: told(named), ..PullRequest::default() }))
}

/// Some short options mean one thing to gh, which says `pr`, and another to glab, which says `mr`.
fn gh_or_glab(operands: &[&str], words: &[String]) -> Option<Effect> {
    let parse = |valued: &str| Some(Args::parse(words, valued)).filter(|args| !args.has("-h --disable-auto"));
    let change = |args: Args, withdraws: &str| match args.operands.get(2).copied() {
        named if !args.has(withdraws) => finishing(named),
        _ => Some(Effect::Withdraw),
    };
    match operands {
        ["pr", "create" | "new", ..] => {
            let args = parse(CREATE_OPTIONS)?;
            let is_draft = args.has("-d --draft") && args.value("--draft") != Some("false");
            opening(is_draft, args.value("-H --head"), args.value("-B --base"))
        }
        ["mr", "create" | "new", ..] => {
            let args = parse(&format!("-d {CREATE_OPTIONS}"))?;
            opening(args.has("--draft --wip"), args.value("-s --source-branch"), args.value("-b --target-branch"))
        }
        ["pr", "merge" | "ready", ..] => change(parse(MERGE_OPTIONS)?, "--undo"),
        ["mr", "merge" | "accept", ..] => change(parse(&format!("-m {MERGE_OPTIONS}"))?, ""),
        ["mr", "update", ..] => {
            change(parse(UPDATE_OPTIONS).filter(|args| args.has("-r --ready --draft --wip"))?, "--draft --wip")
        }
        ["pr" | "mr", "close"] => Some(Effect::Withdraw),
        _ => None,
    }
}

fn jj_push(words: &[String]) -> Option<Effect> {
    let args = Args::parse(words, "-R -b -c -r --bookmark --branch --change --revisions --remote --named");
    let mut refspecs: Vec<String> =
        args.values("-b --bookmark --branch").into_iter().filter_map(|own| told(Some(own))).collect();
    // Without a name it pushes whichever bookmarks are ahead. `--change` makes one of its own.
    refspecs.extend((refspecs.is_empty() && !args.has("-c --change --named")).then(|| "HEAD:?".to_owned()));
    let (remote, all_branches) = (args.value("--remote").map(str::to_owned), args.has("--all --tracked"));
    (!refspecs.is_empty()).then_some(Effect::Push(Push { remote, refspecs, all_branches, settings: Vec::new() }))
}

fn azure(verb: &str, words: &[String]) -> Option<Effect> {
    let args = Args::parse(words, "-s -t --source-branch --target-branch --id --status");
    let switch = |name: &str| {
        let at = words.iter().position(|word| word.split('=').next() == Some(name))?;
        Some(!words[at..].iter().take(2).any(|word| word.ends_with("false")))
    };
    let finishes = args.value("--status") == Some("completed") || switch("--auto-complete") == Some(true);
    match verb {
        "create" => {
            opening(switch("--draft") == Some(true), args.value("-s --source-branch"), args.value("-t --target-branch"))
        }
        "update" if finishes || switch("--draft") == Some(false) => finishing(args.value("--id")),
        _ => None,
    }
}

fn api(words: &[String]) -> Option<Effect> {
    let args = Args::parse(words, API_OPTIONS);
    let implied = if args.has(FIELDS) || args.has("--input") { "POST" } else { "GET" };
    let method = args.value("-X --method").unwrap_or(implied).to_ascii_uppercase();
    let field = |name: &str| args.values(FIELDS).into_iter().find_map(|own| own.strip_prefix(name)?.strip_prefix('='));
    let path: Vec<&str> = args.operands.get(1)?.split('?').next()?.trim_matches('/').split('/').collect();
    match (method.as_str(), path.as_slice()) {
        (_, ["graphql"]) => graphql(words),
        ("GET" | "HEAD", _) => None,
        ("POST", [.., "pulls" | "merge_requests"]) => {
            opening(field("draft") == Some("true"), field("head"), field("base"))
        }
        ("PUT", [.., "pulls" | "merge_requests", number, "merge"]) => finishing(Some(number)),
        ("POST", [.., "merges"]) => {
            let [head, base] = ["head", "base"].map(|end| told(field(end)).unwrap_or_else(|| "?".to_owned()));
            Some(Effect::Push(Push::of(format!("{head}:{base}"))))
        }
        ("PATCH", ["repos", _, _, "git", "refs", "heads", branch @ ..]) => {
            Some(Effect::RemoteEdit(told(Some(&branch.join("/")))))
        }
        (
            _,
            ["repos", _, _, "contents", ..]
            | ["projects", _, "repository", "files", ..]
            | ["projects", _, "repository", "commits"],
        ) => Some(Effect::RemoteEdit(told(field("branch")))),
        _ => None,
    }
}

fn graphql(words: &[String]) -> Option<Effect> {
    let query: String =
        words.iter().filter(|word| word.contains("mutation")).map(|word| word.replace(' ', "")).collect();
    let calls = |mutations: &str| mutations.split(' ').any(|name| query.contains(&format!("{name}(")));
    match () {
        () if calls("mergePullRequest markPullRequestReadyForReview enablePullRequestAutoMerge enqueuePullRequest") => {
            finishing(Some("in this query"))
        }
        () if calls("createPullRequest") => opening(query.contains("draft:true"), None, None),
        () => calls("mergeBranch createCommitOnBranch updateRef").then(|| Effect::RemoteEdit(Some("?".to_owned()))),
    }
}
