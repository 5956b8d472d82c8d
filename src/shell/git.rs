//! What a `git` command does to the work tree, the index and the remote.

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, How, Origin, PullRequest, Push, Scope};
use crate::base::escape;

/// Git lets no alias hide these, so nobody need be asked about them.
const BUILT_IN: &str = "add am apply archive bisect blame branch bundle cat-file check-attr check-ignore checkout cherry \
                        cherry-pick clean clone commit config count-objects describe diff diff-files diff-index \
                        diff-tree fetch for-each-ref format-patch fsck gc grep hash-object help init log ls-files \
                        ls-remote ls-tree merge merge-base merge-tree mv name-rev notes pull push range-diff rebase \
                        reflog remote reset restore rev-list rev-parse revert rm shortlog show show-branch show-ref \
                        sparse-checkout stage stash status submodule switch symbolic-ref tag update-index update-ref \
                        version worktree";

/// The command that an alias with this `meaning` stands for.
pub fn alias_line(meaning: &str, arguments: &str) -> String {
    meaning.strip_prefix('!').map_or_else(|| format!("git {meaning} {arguments}"), |line| format!("{line} {arguments}"))
}

impl Walker {
    pub(super) fn git(&mut self, words: &[String], input: Stream) -> Stream {
        let (global, rest) = Args::leading(words, "-C -c --git-dir --work-tree --namespace --config-env");
        let (subcommand, words) = rest.split_first()?;
        if global.has("--help --version") || words.first().is_some_and(|word| listed("-h --help", word)) {
            return None;
        }
        self.in_subshell(|walker| {
            global.values("-C --work-tree").into_iter().for_each(|folder| walker.change_folder(folder));
            let settings = global.values("-c");
            let alias = settings.iter().find_map(|own| own.strip_prefix(&format!("alias.{subcommand}=")));
            let rest = || words.iter().map(|word| escape::shell_word(word)).collect::<Vec<_>>().join(" ");
            match (subcommand.as_str(), alias) {
                ("push", _) => walker.push(words, &settings),
                ("town", _) => walker.git_town(words),
                (name, _) if listed(BUILT_IN, name) => return walker.git_subcommand(name, words, input),
                (_, Some(meaning)) => return walker.source(&alias_line(meaning, &rest()), input),
                (name, None) => walker.note(Effect::Alias(name.to_owned(), rest())),
            }
            None
        })
    }

    fn git_subcommand(&mut self, subcommand: &str, words: &[String], input: Stream) -> Stream {
        let plain = Args::parse(words, "");
        match subcommand {
            "checkout" | "switch" => self.checkout(words),
            "add" | "stage" if !plain.has("-n --dry-run") => {
                let mut scope = self.scope(&plain, plain.has("-u --update"));
                if plain.has("-A --all") && scope.paths.is_empty() {
                    scope.paths.extend(self.work_tree_top());
                }
                self.note(Effect::Stage(scope));
            }
            "commit" => {
                let args =
                    Args::parse(words, "-m -F -C -c -t --message --file --author --date --fixup --squash --trailer");
                if !args.has("--dry-run") {
                    self.note(Effect::Commit(self.scope(&args, args.has("-a --all"))));
                }
            }
            "rm" if !plain.has("--cached -n --dry-run") => {
                plain.operands.iter().for_each(|file| self.write(file, How::Remove))
            }
            "mv" if !plain.has("-n --dry-run") => self.copy("mv", words),
            "apply" if plain.has("--apply") || !plain.has("--check --stat --numstat --summary --cached") => {
                let args = Args::parse(words, "-p --directory --exclude --include");
                let diff =
                    args.operands.first().filter(|file| **file != "-").map_or(input, |file| self.patch_file(file));
                self.apply(diff, args.value("-p").and_then(|count| count.parse().ok()).unwrap_or(1));
            }
            "merge" => {
                let is_shared = |name: &&str| {
                    ["origin/", "upstream/", "refs/remotes/", "@{", "FETCH_HEAD"]
                        .iter()
                        .any(|start| name.starts_with(start))
                        || listed("main master develop trunk", name)
                };
                let is_pull = Args::parse(words, "-m -F -s -X").operands.iter().all(is_shared);
                self.note(Effect::Rewrite(if is_pull { Origin::Others } else { Origin::Own }));
            }
            "rebase" | "pull" => self.note(Effect::Rewrite(Origin::Others)),
            "cherry-pick" | "revert" | "am" => self.note(Effect::Rewrite(Origin::Own)),
            "stash" => match plain.operands.first().copied() {
                Some("list" | "show" | "drop" | "clear") => {}
                Some("pop" | "apply") => self.note(Effect::Rewrite(Origin::Own)),
                _ => self.note(Effect::Rewrite(Origin::Others)),
            },
            "reset" if plain.has("--hard --merge --keep") => self.note(Effect::Rewrite(Origin::Others)),
            "restore" if plain.has("-W --worktree") || !plain.has("-S --staged") => {
                self.note(Effect::Rewrite(Origin::Own))
            }
            "clean" if !plain.has("-n --dry-run") => self.note(Effect::Rewrite(Origin::Others)),
            "rev-parse" if plain.has("--show-toplevel") => {
                return self.work_tree_top().map(|top| top.to_string_lossy().into_owned());
            }
            "rev-parse" | "symbolic-ref" if plain.operands == ["HEAD"] => return Some("HEAD".to_owned()),
            "branch" if plain.has("--show-current") => return Some("HEAD".to_owned()),
            "ls-files" => return Some(plain.operands.join("\n")).filter(|patterns| !patterns.is_empty()),
            _ => {}
        }
        None
    }

    pub(super) fn work_tree_top(&self) -> Option<std::path::PathBuf> {
        self.shell.cwd.as_ref()?.ancestors().find(|folder| folder.join(".git").exists()).map(Into::into)
    }

    fn scope(&self, args: &Args, tracked: bool) -> Scope {
        let paths = args.operands.iter().filter_map(|word| self.path(word)).collect();
        Scope { tracked, paths, is_forced: args.has("-f --force") }
    }

    fn push(&mut self, words: &[String], settings: &[&str]) {
        let args = Args::parse(words, "-o --push-option --repo --receive-pack --exec");
        let mut refspecs: Vec<String> =
            args.operands.iter().skip(1).map(|refspec| refspec.replace(UNKNOWN, "?")).collect();
        if args.has("-n --dry-run -h --help") || (args.has("--tags") && refspecs.is_empty()) {
            return;
        }
        let is_draft = args.values("-o --push-option").contains(&"merge_request.draft");
        if args.values("-o --push-option").contains(&"merge_request.create") {
            self.note(Effect::PullRequest(PullRequest { creates: true, is_draft, ..PullRequest::default() }));
        }
        if args.has("-d --delete") {
            refspecs.iter_mut().for_each(|refspec| refspec.insert(0, ':'));
        }
        self.note(Effect::Push(Push {
            remote: args.operands.first().copied().or(args.value("--repo")).map(str::to_owned),
            refspecs,
            all_branches: args.has("--all --branches --mirror"),
            settings: settings.iter().map(|setting| setting.to_string()).collect(),
        }));
    }

    fn checkout(&mut self, words: &[String]) {
        const CREATING: &str = "-b -B -c -C --create --force-create --orphan";
        let args = Args::parse(words, CREATING);
        let created = args.value(CREATING);
        let first = args.operands.first().copied();
        let names_files = args.before_dashes.is_some_and(|before| before < args.operands.len())
            || args.operands.len() > 1
            || first
                .and_then(|word| self.path(word))
                .is_some_and(|path| path.is_file() || first.is_some_and(|word| word == "." || word.ends_with('/')));
        if first.is_some_and(|start| start != "HEAD" || created.is_none()) {
            self.note(Effect::Rewrite(if names_files && created.is_none() { Origin::Own } else { Origin::Others }));
        }
        if let Some(branch) = created.or(first.filter(|_| !names_files)) {
            let told = branch != "-" && !branch.contains(UNKNOWN) && !args.has("--detach -d");
            self.note(Effect::Switch(told.then(|| branch.to_owned())));
        }
    }
}
