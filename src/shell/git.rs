//! What a `git` command does to the work tree, the index and the remote.

use super::args::{Args, listed};
use super::walk::{Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, How, PullRequest, Push, Scope};

impl Walker {
    pub(super) fn git(&mut self, words: &[String], input: Stream) -> Stream {
        let (global, rest) = Args::leading(words, "-C -c --git-dir --work-tree --namespace --config-env");
        let (subcommand, words) = rest.split_first()?;
        if global.has("--help --version") || words.first().is_some_and(|word| listed("-h --help", word)) {
            return None;
        }
        self.in_subshell(|walker| {
            global.values("-C --work-tree").into_iter().for_each(|folder| walker.change_folder(folder));
            walker.git_subcommand(subcommand, words, input)
        })
    }

    fn git_subcommand(&mut self, subcommand: &str, words: &[String], input: Stream) -> Stream {
        let plain = Args::parse(words, "");
        match subcommand {
            "push" => self.push(words),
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
            "merge" | "rebase" | "pull" | "cherry-pick" | "revert" | "am" => self.note(Effect::Rewrite),
            "stash" if !words.first().is_some_and(|word| listed("list show drop clear", word)) => {
                self.note(Effect::Rewrite)
            }
            "reset" if plain.has("--hard --merge --keep") => self.note(Effect::Rewrite),
            "restore" if plain.has("-W --worktree") || !plain.has("-S --staged") => self.note(Effect::Rewrite),
            "clean" if !plain.has("-n --dry-run") => self.note(Effect::Rewrite),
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

    fn work_tree_top(&self) -> Option<std::path::PathBuf> {
        self.shell.cwd.as_ref()?.ancestors().find(|folder| folder.join(".git").exists()).map(Into::into)
    }

    fn scope(&self, args: &Args, tracked: bool) -> Scope {
        Scope { tracked, paths: args.operands.iter().filter_map(|word| self.path(word)).collect() }
    }

    fn push(&mut self, words: &[String]) {
        let args = Args::parse(words, "-o --push-option --repo --receive-pack --exec");
        let mut refspecs: Vec<String> =
            args.operands.iter().skip(1).map(|refspec| refspec.replace(UNKNOWN, "?")).collect();
        if args.has("-n --dry-run -h --help") || (args.has("--tags") && refspecs.is_empty()) {
            return;
        }
        if args.values("-o --push-option").contains(&"merge_request.create") {
            self.note(Effect::PullRequest(PullRequest { creates: true, named: None }));
        }
        if args.has("-d --delete") {
            refspecs.iter_mut().for_each(|refspec| refspec.insert(0, ':'));
        }
        self.note(Effect::Push(Push { refspecs, all_branches: args.has("--all --branches --mirror") }));
    }

    fn checkout(&mut self, words: &[String]) {
        const CREATING: &str = "-b -B -c -C --create --force-create --orphan";
        let args = Args::parse(words, CREATING);
        let created = args.value(CREATING);
        let first = args.operands.first().copied();
        let names_files = args.before_dashes.is_some_and(|before| before < args.operands.len())
            || args.operands.len() > 1
            || first.and_then(|word| self.path(word)).is_some_and(|path| path.is_file() || first == Some("."));
        if first.is_some_and(|start| start != "HEAD" || created.is_none()) {
            self.note(Effect::Rewrite);
        }
        if let Some(branch) = created.or(first.filter(|_| !names_files)) {
            let told = branch != "-" && !branch.contains(UNKNOWN) && !args.has("--detach -d");
            self.note(Effect::Switch(told.then(|| branch.to_owned())));
        }
    }
}
