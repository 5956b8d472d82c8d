//! The commands of code hosts and their clients that open, ready or merge a pull request, or write to a branch.

use super::args::Args;
use super::walk::Walker;
use super::word::UNKNOWN;
use super::{Effect, PullRequest, Push, RewriteSource, StagedPaths};

const CREATE_OPTIONS: &[&str] = &[
    "-R",
    "-t",
    "-b",
    "-B",
    "-H",
    "-F",
    "-a",
    "-l",
    "-m",
    "-p",
    "-r",
    "-T",
    "-s",
    "--repo",
    "--title",
    "--body",
    "--base",
    "--head",
    "--body-file",
    "--assignee",
    "--label",
    "--milestone",
    "--project",
    "--reviewer",
    "--template",
    "--description",
    "--source-branch",
    "--target-branch",
    "--message",
];
const MERGE_OPTIONS: &[&str] = &[
    "-R",
    "-t",
    "-b",
    "-F",
    "-A",
    "--repo",
    "--subject",
    "--body",
    "--body-file",
    "--author-email",
    "--match-head-commit",
    "--message",
    "--squash-message",
    "--sha",
];
const UPDATE_OPTIONS: &[&str] = &[
    "-R",
    "-t",
    "-d",
    "-l",
    "-u",
    "-m",
    "-a",
    "--repo",
    "--title",
    "--description",
    "--label",
    "--unlabel",
    "--milestone",
    "--assignee",
];
const FIELD_OPTIONS: &[&str] = &["-f", "-F", "--field", "--raw-field"];
const API_OPTIONS: &[&str] = &[
    "-X",
    "-f",
    "-F",
    "-H",
    "-q",
    "-t",
    "--method",
    "--field",
    "--raw-field",
    "--header",
    "--jq",
    "--template",
    "--input",
    "--hostname",
];

impl Walker {
    /// False if `name` is no such client.
    pub(super) fn host_client(&mut self, name: &str, words: &[String]) -> bool {
        let args = Args::parse(words, &["-R", "--repo", "--cwd", "--repository"]);
        let effect = match (name, args.operands.as_slice()) {
            ("gh" | "glab" | "gt" | "jj" | "az" | "tea" | "hub", _)
                if Args::parse(words, CREATE_OPTIONS).has(&["--help", "--dry-run"]) =>
            {
                None
            }
            ("gh" | "glab", ["pr" | "mr", "checkout", ..]) => {
                self.record(Effect::Rewrite(RewriteSource::OtherPeople));
                Some(Effect::Switch(None))
            }
            ("gh" | "glab" | "hub", ["api", ..]) => api(words),
            ("gh" | "glab", operands) => gh_or_glab(operands, words),
            ("gt", ["submit" | "s" | "ss", ..] | [_, "submit", ..]) => create(args.has(&["-d", "--draft"]), None, None),
            ("gt", ["merge", ..]) => ready_or_merge(None),
            ("gt", ["create" | "c" | "modify" | "m", ..]) => {
                let mut scope = StagedPaths { tracked: args.has(&["-u", "--update"]), ..StagedPaths::default() };
                if args.has(&["-a", "--all"]) {
                    scope.paths.extend(self.work_tree_top());
                }
                Some(Effect::Commit(scope))
            }
            ("jj", ["git", "push", ..]) => jj_push(words),
            ("az", ["repos", "pr", verb, ..]) => azure(verb, words),
            ("tea", ["pr" | "pull" | "pulls", "create" | "c", ..]) => {
                let args = Args::parse(words, &[CREATE_OPTIONS, &["-d"]].concat());
                create(false, args.value(&["--head"]), args.value(&["-b", "--base"]))
            }
            ("tea", ["pr" | "pull" | "pulls", "merge" | "m", rest @ ..]) => ready_or_merge(rest.last().copied()),
            ("hub", ["pull-request", ..]) => {
                let args = Args::parse(
                    words,
                    &["-m", "-F", "-b", "-h", "-r", "-a", "-M", "-l", "--message", "--file", "--base", "--head"],
                );
                create(args.has(&["-d", "--draft"]), args.value(&["-h", "--head"]), args.value(&["-b", "--base"]))
            }
            ("hub", ["pr", "merge", rest @ ..]) => ready_or_merge(rest.first().copied()),
            ("hub", _) => {
                self.git(words, None);
                None
            }
            _ => return false,
        };
        if let Some(effect) = effect {
            self.record(effect);
        }
        true
    }

    pub(super) fn git_town(&mut self, words: &[String]) {
        let args = Args::parse(words, &["-m", "-t", "-b", "-f", "--message", "--title", "--body", "--body-file"]);
        if args.has(&["-h", "--help", "--dry-run"]) {
            return;
        }
        let effect = match args.operands.first() {
            Some(&"propose") => create(false, None, None),
            Some(&"ship") => ready_or_merge(args.operands.get(1).copied()),
            Some(&"sync") if !args.has(&["--no-push"]) => Some(Effect::Push(Push::default())),
            _ => None,
        };
        if let Some(effect) = effect {
            self.record(effect);
        }
    }
}

/// A branch or a pull request as the command names it, with `?` for what is unknown. `None` is the current one.
fn ref_name(name: Option<&str>) -> Option<String> {
    let name = name?.trim_start_matches("refs/heads/").replace(UNKNOWN, "?");
    if name == "HEAD" { None } else { Some(name) }
}

fn create(is_draft: bool, head: Option<&str>, base: Option<&str>) -> Option<Effect> {
    Some(Effect::PullRequest(PullRequest { creates: true, is_draft, named: ref_name(head), base: ref_name(base) }))
}

fn ready_or_merge(named: Option<&str>) -> Option<Effect> {
    Some(Effect::PullRequest(PullRequest { named: ref_name(named), ..PullRequest::default() }))
}

/// Some short options mean one thing to gh, which says `pr`, and another to glab, which says `mr`.
fn gh_or_glab(operands: &[&str], words: &[String]) -> Option<Effect> {
    // `None` if the command only shows help or turns auto-merge off.
    let parse = |value_options: &[&str]| {
        let args = Args::parse(words, value_options);
        if args.has(&["-h", "--disable-auto"]) { None } else { Some(args) }
    };
    match operands {
        ["pr", "create" | "new", ..] => {
            let args = parse(CREATE_OPTIONS)?;
            let is_draft = args.has(&["-d", "--draft"]) && args.value(&["--draft"]) != Some("false");
            create(is_draft, args.value(&["-H", "--head"]), args.value(&["-B", "--base"]))
        }
        ["mr", "create" | "new", ..] => {
            let args = parse(&[CREATE_OPTIONS, &["-d"]].concat())?;
            create(
                args.has(&["--draft", "--wip"]),
                args.value(&["-s", "--source-branch"]),
                args.value(&["-b", "--target-branch"]),
            )
        }
        ["pr", "merge" | "ready", ..] => {
            let args = parse(MERGE_OPTIONS)?;
            if args.has(&["--undo"]) { Some(Effect::Withdraw) } else { ready_or_merge(args.operands.get(2).copied()) }
        }
        ["mr", "merge" | "accept", ..] => {
            let args = parse(&[MERGE_OPTIONS, &["-m"]].concat())?;
            ready_or_merge(args.operands.get(2).copied())
        }
        ["mr", "update", ..] => {
            let args = parse(UPDATE_OPTIONS)?;
            if args.has(&["--draft", "--wip"]) {
                Some(Effect::Withdraw)
            } else if args.has(&["-r", "--ready"]) {
                ready_or_merge(args.operands.get(2).copied())
            } else {
                None
            }
        }
        ["pr" | "mr", "close"] => Some(Effect::Withdraw),
        _ => None,
    }
}

fn jj_push(words: &[String]) -> Option<Effect> {
    let args = Args::parse(
        words,
        &["-R", "-b", "-c", "-r", "--bookmark", "--branch", "--change", "--revisions", "--remote", "--named"],
    );
    let mut refspecs: Vec<String> =
        args.values(&["-b", "--bookmark", "--branch"]).into_iter().filter_map(|name| ref_name(Some(name))).collect();
    if refspecs.is_empty() {
        // These push a new bookmark.
        if args.has(&["-c", "--change", "--named"]) {
            return None;
        }
        // Without a name it pushes whichever bookmarks are ahead.
        refspecs.push("HEAD:?".to_owned());
    }
    Some(Effect::Push(Push {
        remote: args.value(&["--remote"]).map(str::to_owned),
        refspecs,
        all_branches: args.has(&["--all", "--tracked"]),
        settings: Vec::new(),
    }))
}

fn azure(verb: &str, words: &[String]) -> Option<Effect> {
    let args = Args::parse(words, &["-s", "-t", "--source-branch", "--target-branch", "--id", "--status"]);
    let boolean_option = |name: &str| {
        let at = words.iter().position(|word| word.split('=').next() == Some(name))?;
        Some(!words[at..].iter().take(2).any(|word| word.ends_with("false")))
    };
    let finishes = args.value(&["--status"]) == Some("completed") || boolean_option("--auto-complete") == Some(true);
    match verb {
        "create" => create(
            boolean_option("--draft") == Some(true),
            args.value(&["-s", "--source-branch"]),
            args.value(&["-t", "--target-branch"]),
        ),
        "update" if finishes || boolean_option("--draft") == Some(false) => ready_or_merge(args.value(&["--id"])),
        _ => None,
    }
}

fn api(words: &[String]) -> Option<Effect> {
    let args = Args::parse(words, API_OPTIONS);
    let implied = if args.has(FIELD_OPTIONS) || args.has(&["--input"]) { "POST" } else { "GET" };
    let method = args.value(&["-X", "--method"]).unwrap_or(implied).to_ascii_uppercase();
    let field = |name: &str| {
        args.values(FIELD_OPTIONS).into_iter().find_map(|field| field.strip_prefix(name)?.strip_prefix('='))
    };
    let path: Vec<&str> = args.operands.get(1)?.split('?').next()?.trim_matches('/').split('/').collect();
    match (method.as_str(), path.as_slice()) {
        (_, ["graphql"]) => graphql(words),
        ("GET" | "HEAD", _) => None,
        ("POST", [.., "pulls" | "merge_requests"]) => {
            create(field("draft") == Some("true"), field("head"), field("base"))
        }
        ("PUT", [.., "pulls" | "merge_requests", number, "merge"]) => ready_or_merge(Some(number)),
        ("POST", [.., "merges"]) => {
            let head = ref_name(field("head")).unwrap_or_else(|| "?".to_owned());
            let base = ref_name(field("base")).unwrap_or_else(|| "?".to_owned());
            Some(Effect::Push(Push::of(format!("{head}:{base}"))))
        }
        ("PATCH", ["repos", _, _, "git", "refs", "heads", branch @ ..]) => {
            Some(Effect::RemoteEdit(ref_name(Some(&branch.join("/")))))
        }
        (
            _,
            ["repos", _, _, "contents", ..]
            | ["projects", _, "repository", "files", ..]
            | ["projects", _, "repository", "commits"],
        ) => Some(Effect::RemoteEdit(ref_name(field("branch")))),
        _ => None,
    }
}

fn graphql(words: &[String]) -> Option<Effect> {
    let query: String =
        words.iter().filter(|word| word.contains("mutation")).map(|word| word.replace(' ', "")).collect();
    let calls = |mutations: &[&str]| mutations.iter().any(|name| query.contains(&format!("{name}(")));
    if calls(&["mergePullRequest", "markPullRequestReadyForReview", "enablePullRequestAutoMerge", "enqueuePullRequest"])
    {
        ready_or_merge(Some("in this query"))
    } else if calls(&["createPullRequest"]) {
        create(query.contains("draft:true"), None, None)
    } else if calls(&["mergeBranch", "createCommitOnBranch", "updateRef"]) {
        Some(Effect::RemoteEdit(Some("?".to_owned())))
    } else {
        None
    }
}
