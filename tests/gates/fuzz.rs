//! Seeded, so that a failure can be had again. PROPTEST_CASES and PROPTEST_RNG_SEED make a longer, different run.

use std::path::Path;

use phasegate::dispatch::report;
use phasegate::gate::{angular, secrets};
use phasegate::record::yaml_edit;
use phasegate::shell::{self, Effect};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

const SHELL: &str = " ¦ ¦ ¦\n¦;¦&&¦|¦&¦(¦)¦{ ¦; }¦$(¦`¦'¦\"¦\\¦$¦${¦}¦>¦>>¦<¦<<E\n¦\nE\n¦<<<¦2>&1¦~¦*¦é¦中¦-¦--¦=¦#¦[[ ¦ ]]¦$((¦$'¦{a,b}¦a¦src/a.py¦rm ¦sed -i ¦cp ¦cd ¦sh -c ¦eval ¦env ¦xargs ¦find ¦-exec ¦-name ¦git ¦push ¦apply ¦gh pr merge ¦perl -pi ¦python -c ¦open(¦.write_text(¦printf ¦f() ¦f ¦for x in a; do ¦; done¦case a in a) ¦;; esac¦if ¦; then ¦; fi¦phasegate -C";
const REPORT: &str = "\n¦\n¦\n  ¦\n- ¦\n  - ¦\t¦ ¦status¦status: ¦pass¦fail¦complete¦findings:¦severity: high¦what: ¦lens: ¦task: ¦files_written: ¦**¦```¦:¦#¦[¦]¦{¦}¦\"¦'¦|¦>¦&a ¦*a¦!¦?¦é¦\u{3000}¦1. ¦---¦@Component(¦ghp_¦-----BEGIN ";
const YAML: &str = "\n¦\n¦\n  ¦\n    ¦a: ¦b: ¦c:¦- ¦1¦é¦x¦ # note¦{¦}¦[¦]¦, ¦'q'¦\"q\"¦|¦&n ¦*n¦!t ¦---¦~";

fn text(pieces: &'static str) -> impl Strategy<Value = String> {
    vec(select(pieces.split('¦').collect::<Vec<_>>()), 0..24).prop_map(|parts| parts.concat())
}

fn config() -> Config {
    let rng_seed =
        if Config::default().rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { Config::default().rng_seed };
    Config { rng_seed, failure_persistence: None, cases: Config::default().cases.max(1_000), ..Config::default() }
}

fn effects(command: &str) -> Vec<Effect> {
    shell::steps(command, Path::new("/nowhere")).into_iter().map(|step| step.effect).collect()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_command_makes_the_walker_give_up(command in text(SHELL)) {
        prop_assert!(!effects(&command).contains(&Effect::PastLimit("the shell parser gave up on it")));
    }

    #[test]
    fn quoted_text_does_nothing(words in text(SHELL)) {
        prop_assert_eq!(effects(&format!("echo {}", phasegate::base::escape::shell_word(&words))), []);
    }

    #[test]
    fn a_write_shows_through_any_stack_of_wrappers(wrappers in vec(0..7_usize, 0..6)) {
        let quoted = phasegate::base::escape::shell_word;
        let command = wrappers.iter().fold("rm a.py".to_owned(), |inner, wrapper| match wrapper {
            0 => format!("env A=1 sh -c {}", quoted(&inner)),
            1 => format!("eval {}", quoted(&inner)),
            2 => format!("( {inner} )"),
            3 => format!("true && {{ {inner}; }}"),
            4 => format!("echo \"$( {inner} )\""),
            5 => format!("if true; then {inner}; fi"),
            _ => format!("echo {} | timeout 1 bash", quoted(&inner)),
        });
        prop_assert!(effects(&command).contains(&Effect::Write("/nowhere/a.py".into(), shell::WriteKind::Remove)), "{}", command);
    }

    #[test]
    fn no_report_passes_without_saying_so(message in text(REPORT)) {
        let passed = report::review(&message, &[]).is_ok_and(|(_, judgement)| judgement.passed);
        prop_assert!(!passed || (message.contains("status") && message.contains("pass")));
        let _ = (report::implementation(&message), report::validation(&message), phasegate::gate::asks_question(&message));
        let file = angular::AngularFile { path: "a.ts".into(), folder: String::new(), settings: Default::default() };
        let _ = (angular::judge(&file, "", &message), secrets::find("a", &[(1, &message)]));
    }

    #[test]
    fn a_yaml_edit_keeps_every_comment_or_refuses(source in text(YAML)) {
        if let Ok(edited) = yaml_edit::merge(&source, Path::new("a.yaml"), &[], &serde_json::json!({"gate": {"status": "PASS"}})) {
            prop_assert_eq!(edited.matches("# note").count(), source.matches("# note").count());
        }
    }
}

#[test]
fn deep_nesting_ends_at_a_limit_and_not_in_a_stack_overflow() {
    for (open, close) in [
        ("( ", " )"),
        ("{ ", "; }"),
        ("echo $(", ")"),
        ("if a; then ", "; fi"),
        ("env ", ""),
        ("! ", ""),
        ("[[ ( ", " ) ]]"),
        ("${a:-", "}"),
    ] {
        let command = format!("{}x{}", open.repeat(30_000), close.repeat(30_000));
        assert!(matches!(effects(&command).last(), Some(Effect::PastLimit(_))), "{open}");
    }
}
