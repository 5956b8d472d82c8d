//! Where a push goes, by git's own rules and with no word to the remote.

use super::repo::Repo;
use super::settings::Settings;
use crate::shell::Push;

/// One branch of the remote that a push updates.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Update {
    pub remote: String,
    /// A `*` stands for any branch, and a `?` for what can't be told.
    pub target: String,
    /// Empty for a deletion.
    pub source: String,
}

/// `branch` is the one that is checked out by then, or `?`.
pub fn updates(repo: &Repo, push: &Push, branch: Option<&str>) -> Vec<Update> {
    let is_plain = push.remote.is_some() && push.settings.is_empty() && !repo.may_set(&["push", "mirror"]);
    let settings = if is_plain { Settings::default() } else { Settings::of(&repo.top, &push.settings) };
    let of_branch = |name: &str| settings.get(&format!("branch.{}.{name}", branch?));
    let chosen = push.remote.as_deref().or(of_branch("pushremote")).or(settings.get("remote.pushdefault"));
    let remote = chosen.or(of_branch("remote")).unwrap_or("origin");
    let configured: Vec<&str> = settings.all(&format!("remote.{remote}.push")).collect();
    let mode = settings.get("push.default").unwrap_or_default();
    let follows_upstream = matches!(mode, "upstream" | "tracking");
    // A branch that is named without a target may still go elsewhere.
    let mapped = |source: &str| {
        let by_refspec =
            configured.iter().map(|refspec| ends(refspec)).find_map(|(from, to)| match from.split_once('*') {
                Some((start, end)) => Some(to?.replace('*', source.strip_prefix(start)?.strip_suffix(end)?)),
                None => to.filter(|_| from == source).map(str::to_owned),
            });
        let upstream = || match settings.get(&format!("branch.{source}.merge")) {
            Some(merge) => Some(short(merge).to_owned()),
            // The same command is about to make it, perhaps with an upstream.
            None => repo.commit(source).is_none().then(|| "?".to_owned()),
        };
        by_refspec.or_else(|| follows_upstream.then(upstream)?).unwrap_or_else(|| source.to_owned())
    };
    let everything = push.all_branches || settings.is_on(&format!("remote.{remote}.mirror"));
    let refspecs: Vec<&str> = match () {
        () if everything => vec![":"],
        () if !push.refspecs.is_empty() => push.refspecs.iter().map(String::as_str).collect(),
        () if !configured.is_empty() => configured.clone(),
        () if mode == "matching" => vec![":"],
        () => Vec::from_iter(branch.filter(|_| mode != "nothing")),
    };
    let update = |refspec: &&str| {
        let (source, target) = match ends(refspec) {
            ("", Some("")) => ("*", "*".to_owned()),
            (source, Some("HEAD" | "@")) | (source @ ("HEAD" | "@"), None) => (source, branch?.to_owned()),
            (source, Some(target)) => (source, target.replace("refs/*", "*")),
            (source, None) => (source, mapped(source)),
        };
        Some(Update { remote: remote.to_owned(), target, source: source.to_owned() })
    };
    refspecs.iter().filter_map(update).collect()
}

fn ends(refspec: &str) -> (&str, Option<&str>) {
    let refspec = refspec.trim_start_matches('+');
    refspec.split_once(':').map_or((short(refspec), None), |(source, target)| (short(source), Some(short(target))))
}

fn short(name: &str) -> &str {
    name.strip_prefix("refs/heads/").or_else(|| name.strip_prefix("heads/")).unwrap_or(name)
}
