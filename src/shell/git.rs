//! What a `git` command does to the work tree, the index and the remote.

use super::args::{Args, is_one_of};
use super::walk::{Stream, Walker, as_lines};
use super::word::UNKNOWN;
use super::{Effect, PullRequest, Push, RewriteSource, StagedPaths, WriteKind};
use crate::base::escape;

/// Git lets no alias hide these, so its configuration need not be read for them.
const BUILT_IN: &[&str] = &[
    "add",
    "am",
    "apply",
    "archive",
    "bisect",
    "blame",
    "branch",
    "bundle",
    "cat-file",
    "check-attr",
    "check-ignore",
    "checkout",
    "cherry",
    "cherry-pick",
    "clean",
    "clone",
    "commit",
    "config",
    "count-objects",
    "describe",
    "diff",
    "diff-files",
    "diff-index",
    "diff-tree",
    "fetch",
    "for-each-ref",
    "format-patch",
    "fsck",
    "gc",
    "grep",
    "hash-object",
    "help",
    "init",
    "log",
    "ls-files",
    "ls-remote",
    "ls-tree",
    "merge",
    "merge-base",
    "merge-tree",
    "mv",
    "name-rev",
    "notes",
    "pull",
    "push",
    "range-diff",
    "rebase",
    "reflog",
    "remote",
    "reset",
    "restore",
    "rev-list",
    "rev-parse",
    "revert",
    "rm",
    "shortlog",
    "show",
    "show-branch",
    "show-ref",
    "sparse-checkout",
    "stage",
    "stash",
    "status",
    "submodule",
    "switch",
    "symbolic-ref",
    "tag",
    "update-index",
    "update-ref",
    "version",
    "worktree",
];

/// The command that an alias with this `definition` stands for.
pub fn alias_line(definition: &str, arguments: &str) -> String {
    match definition.strip_prefix('!') {
        Some(shell_command) => format!("{shell_command} {arguments}"),
        None => format!("git {definition} {arguments}"),
    }
}

impl Walker {
    pub(super) fn git(&mut self, words: &[String], input: Stream) -> Stream {
        let (global, rest) =
            Args::leading(words, &["-C", "-c", "--git-dir", "--work-tree", "--namespace", "--config-env"]);
        let (subcommand, words) = rest.split_first()?;
        if global.has(&["--help", "--version"]) || words.first().is_some_and(|word| is_one_of(word, &["-h", "--help"]))
        {
            return None;
        }
        self.in_subshell(|walker| {
            for folder in global.values(&["-C", "--work-tree"]) {
                walker.change_folder(folder);
            }
            let settings = global.values(&["-c"]);
            match subcommand.as_str() {
                "push" => walker.git_push(words, &settings),
                "town" => walker.git_town(words),
                name if BUILT_IN.contains(&name) => return walker.git_built_in(name, words, input),
                name => return walker.git_alias(name, words, &settings, input),
            }
            None
        })
    }

    /// Follows an alias that `git -c` defines. Any other is left for the caller to look up.
    fn git_alias(&mut self, name: &str, words: &[String], settings: &[&str], input: Stream) -> Stream {
        let quoted: Vec<String> = words.iter().map(|word| escape::shell_word(word)).collect();
        let arguments = quoted.join(" ");
        let key = format!("alias.{name}=");
        if let Some(definition) = settings.iter().find_map(|setting| setting.strip_prefix(&key)) {
            return self.bash(&alias_line(definition, &arguments), input);
        }
        self.record(Effect::Alias(name.to_owned(), arguments));
        None
    }

    fn git_built_in(&mut self, subcommand: &str, words: &[String], input: Stream) -> Stream {
        let args = Args::parse(words, &[]);
        match subcommand {
            "checkout" | "switch" => self.git_checkout(words),
            "add" | "stage" if !args.has(&["-n", "--dry-run"]) => self.git_add(&args),
            "commit" => self.git_commit(words),
            "rm" if !args.has(&["--cached", "-n", "--dry-run"]) => self.write_all(&args.operands, WriteKind::Remove),
            "mv" if !args.has(&["-n", "--dry-run"]) => self.copy("mv", words),
            "apply"
                if args.has(&["--apply"])
                    || !args.has(&["--check", "--stat", "--numstat", "--summary", "--cached"]) =>
            {
                self.git_apply(words, input)
            }
            "merge" => {
                let is_pull = Args::parse(words, &["-m", "-F", "-s", "-X"]).operands.into_iter().all(is_shared_branch);
                self.record(Effect::Rewrite(if is_pull { RewriteSource::OtherPeople } else { RewriteSource::Local }));
            }
            "rebase" | "pull" => self.record(Effect::Rewrite(RewriteSource::OtherPeople)),
            "cherry-pick" | "revert" | "am" => self.record(Effect::Rewrite(RewriteSource::Local)),
            "stash" => match args.operands.first().copied() {
                Some("list" | "show" | "drop" | "clear") => {}
                Some("pop" | "apply") => self.record(Effect::Rewrite(RewriteSource::Local)),
                _ => self.record(Effect::Rewrite(RewriteSource::OtherPeople)),
            },
            "reset" if args.has(&["--hard", "--merge", "--keep"]) => {
                self.record(Effect::Rewrite(RewriteSource::OtherPeople))
            }
            "restore" if args.has(&["-W", "--worktree"]) || !args.has(&["-S", "--staged"]) => {
                self.record(Effect::Rewrite(RewriteSource::Local))
            }
            "clean" if !args.has(&["-n", "--dry-run"]) => self.record(Effect::Rewrite(RewriteSource::OtherPeople)),
            "rev-parse" if args.has(&["--show-toplevel"]) => {
                return self.work_tree_top().map(|top| top.to_string_lossy().into_owned());
            }
            "rev-parse" | "symbolic-ref" if args.operands == ["HEAD"] => return Some("HEAD".to_owned()),
            "branch" if args.has(&["--show-current"]) => return Some("HEAD".to_owned()),
            "ls-files" => return as_lines(&args.operands),
            _ => {}
        }
        None
    }

    pub(super) fn work_tree_top(&self) -> Option<std::path::PathBuf> {
        self.shell.cwd.as_ref()?.ancestors().find(|folder| folder.join(".git").exists()).map(Into::into)
    }

    fn scope(&self, args: &Args, tracked: bool) -> StagedPaths {
        let paths = args.operands.iter().filter_map(|word| self.path(word)).collect();
        StagedPaths { tracked, paths, is_forced: args.has(&["-f", "--force"]) }
    }

    fn git_add(&mut self, args: &Args) {
        let mut scope = self.scope(args, args.has(&["-u", "--update"]));
        if args.has(&["-A", "--all"]) && scope.paths.is_empty() {
            scope.paths.extend(self.work_tree_top());
        }
        self.record(Effect::Stage(scope));
    }

    fn git_commit(&mut self, words: &[String]) {
        let args = Args::parse(
            words,
            &[
                "-m",
                "-F",
                "-C",
                "-c",
                "-t",
                "--message",
                "--file",
                "--author",
                "--date",
                "--fixup",
                "--squash",
                "--trailer",
            ],
        );
        if !args.has(&["--dry-run"]) {
            if args.has(&["-n", "--no-verify"]) {
                self.record(Effect::SkippedHooks);
            }
            self.record(Effect::Commit(self.scope(&args, args.has(&["-a", "--all"]))));
        }
    }

    fn git_apply(&mut self, words: &[String], input: Stream) {
        let args = Args::parse(words, &["-p", "--directory", "--exclude", "--include"]);
        let diff = match args.operands.first() {
            None | Some(&"-") => input,
            Some(file) => self.read_patch(file),
        };
        let strip = args.value(&["-p"]).and_then(|count| count.parse().ok()).unwrap_or(1);
        self.apply_diff(diff, strip);
    }

    fn git_push(&mut self, words: &[String], settings: &[&str]) {
        let args = Args::parse(words, &["-o", "--push-option", "--repo", "--receive-pack", "--exec"]);
        let mut refspecs: Vec<String> =
            args.operands.iter().skip(1).map(|refspec| refspec.replace(UNKNOWN, "?")).collect();
        if args.has(&["-n", "--dry-run", "-h", "--help"]) || (args.has(&["--tags"]) && refspecs.is_empty()) {
            return;
        }
        let push_options = args.values(&["-o", "--push-option"]);
        if push_options.contains(&"merge_request.create") {
            let is_draft = push_options.contains(&"merge_request.draft");
            self.record(Effect::PullRequest(PullRequest { creates: true, is_draft, ..PullRequest::default() }));
        }
        if args.has(&["-d", "--delete"]) {
            for refspec in &mut refspecs {
                refspec.insert(0, ':');
            }
        }
        self.record(Effect::Push(Push {
            remote: args.operands.first().copied().or(args.value(&["--repo"])).map(str::to_owned),
            refspecs,
            all_branches: args.has(&["--all", "--branches", "--mirror"]),
            settings: settings.iter().map(|setting| setting.to_string()).collect(),
        }));
    }

    fn git_checkout(&mut self, words: &[String]) {
        const CREATE_OPTIONS: &[&str] = &["-b", "-B", "-c", "-C", "--create", "--force-create", "--orphan"];
        let args = Args::parse(words, CREATE_OPTIONS);
        let new_branch = args.value(CREATE_OPTIONS);
        if new_branch.is_none() && self.checks_out_files(&args) {
            self.record(Effect::Rewrite(RewriteSource::Local));
            return;
        }
        let start = args.operands.first().copied();
        if start.is_some_and(|start| start != "HEAD" || new_branch.is_none()) {
            self.record(Effect::Rewrite(RewriteSource::OtherPeople));
        }
        if let Some(branch) = new_branch.or(start) {
            let is_known = branch != "-" && !branch.contains(UNKNOWN) && !args.has(&["--detach", "-d"]);
            self.record(Effect::Switch(is_known.then(|| branch.to_owned())));
        }
    }

    fn checks_out_files(&self, args: &Args) -> bool {
        match args.operands.as_slice() {
            [] => false,
            [only] if args.before_dashes != Some(0) => {
                self.path(only).is_some_and(|path| path.is_file() || *only == "." || only.ends_with('/'))
            }
            _ => true,
        }
    }
}

/// Whether merging `name` brings in other people's commits.
fn is_shared_branch(name: &str) -> bool {
    const REMOTE_PREFIXES: [&str; 5] = ["origin/", "upstream/", "refs/remotes/", "@{", "FETCH_HEAD"];
    REMOTE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || ["main", "master", "develop", "trunk"].contains(&name)
}
