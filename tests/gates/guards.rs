use serde_json::json;

use crate::shop::Said::{Ask, Deny};
use crate::shop::{SHIP, Shop};

/// Put together here, so that no scanner takes this file for a leak.
fn token() -> String {
    format!("gh{}_{}", "p", "A1b2".repeat(9))
}

#[test]
fn a_secret_is_found_wherever_the_commit_takes_it_from() {
    let shop = Shop::planned();
    shop.put("src/keys.py", format!("a = 1\nkey = '{}'\n", token()));
    shop.may_run("git commit -am x").passes();
    shop.may_run("git add tests && git commit -m x").passes();
    for command in ["git add -A && git commit -m x", "cd src && git add . && git commit -m x"] {
        assert!(!shop.may_run(command).is(Deny, "src/keys.py:2 holds a GitHub token").text.contains("A1b2"));
    }
    shop.sh("git add src && echo clean > src/keys.py");
    shop.may_run("git commit -m x").is(Deny, "src/keys.py:2");
    shop.may_run("git commit -am x").passes();
    shop.sh("git reset -q");
    shop.may_run(&format!("echo {} > a.py && git add a.py && git commit -m x", token())).is(Deny, "a.py");
    assert!(!shop.read(".phasegate/log.jsonl").contains("A1b2"));
}

#[test]
fn a_commit_takes_what_its_names_folders_and_wildcards_cover() {
    let shop = Shop::planned();
    shop.put("src/deep/keys.py", token());
    for names in ["src/deep/keys.py", "tests src/deep", "src/", "'*.py'", "'src/*/k?ys.py'"] {
        shop.may_run(&format!("git add {names} && git commit -m x")).is(Deny, "src/deep/keys.py:1");
    }
    for names in ["src/dee", "src/deep/keys", "deep", "'*.js'"] {
        shop.may_run(&format!("git add {names} && git commit -m x")).passes();
    }
}

#[test]
fn shipping_is_scanned_and_old_secrets_are_not_news() {
    let shop = Shop::planned();
    shop.configure("gates: {tests: off, review: off}")
        .put("id.pem", format!("-----BEGIN RSA {} KEY-----\n{}\n", "PRIVATE", "MIIE".repeat(16)));
    shop.sh("git add -A && git commit -qm Key && echo more >> id.pem");
    shop.may_run("git commit -am x").passes();
    shop.may_run(SHIP).is(Deny, "id.pem:1 holds a private key");
    shop.configure("gates: {tests: off, review: off}\nguards: {secrets: false}").may_run(SHIP).passes();
}

const COMMIT_ALL: &str = "git add -A && git commit -m x";
const NO_GATES: &str = "gates: {tests: off, review: off}";

/// The work tree gets the same answer before it is staged, once staged, and when it ships.
#[track_caller]
fn at_every_stage(shop: &Shop, said: crate::shop::Said, words: &str) {
    shop.may_run(COMMIT_ALL).is(said, words);
    shop.sh("git add -A");
    shop.may_run("git commit -m x").is(said, words);
    shop.commit().may_run(SHIP).is(said, words);
}

fn ungated() -> Shop {
    let shop = Shop::planned();
    shop.configure(NO_GATES);
    shop
}

#[test]
fn a_secret_at_the_end_of_a_large_file_is_found() {
    let shop = ungated();
    let row = format!("{}\n", "1234567,".repeat(128));
    shop.put("dump.sql", format!("{}-- {}\n", row.repeat(17_000), token()));
    at_every_stage(&shop, Deny, "dump.sql:17001 holds a GitHub token");
}

#[test]
fn a_secret_is_found_however_its_file_is_saved() {
    let text = format!("# ключ\r\nkey = 上{}\r\n", token());
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let saved = [
        little(&format!("\u{feff}{text}")),
        little(&text),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}a\n{}\n", token()).chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        [b"a = 1\n".to_vec(), little(&format!("key = {}\r\n", token()))].concat(),
        format!("a\0b\nkey\0{}\n", token()).into_bytes(),
        text.replace('\n', "").into_bytes(),
    ];
    for bytes in saved {
        at_every_stage(ungated().put("keys.txt", bytes), Deny, "keys.txt:2 holds");
    }
    at_every_stage(ungated().put(".gitattributes", "*.txt -diff\n").put("keys.txt", text), Deny, "keys.txt:2 holds");
}

#[cfg(target_os = "linux")]
#[test]
fn a_secret_is_found_under_any_name_and_is_old_under_it_too() {
    for (spelled, shown) in [(r"a\nb", r"a\nb"), (r"a\tb", r"a\tb"), (r#"a"b"#, r#"a"b"#), (r"caf\351", "caf\u{fffd}")]
    {
        let shop = ungated();
        let name = format!("\"$(printf '{spelled}.py')\"");
        shop.sh(&format!("echo {} > {name}", token()));
        let words = format!("\n  {shown}.py:1 holds");
        shop.may_run(SHIP).is(Deny, &words);
        at_every_stage(&shop, Deny, &words);
        shop.sh(&format!("echo more >> {name}"));
        shop.may_run(COMMIT_ALL).passes();
        shop.sh(&format!("git mv {name} moved.py"));
        shop.may_run("git commit -m x").passes();
        shop.may_run(COMMIT_ALL).passes();
    }
}

/// Makes `path` larger than the limit, without the time that writing it would take.
fn enlarge(shop: &Shop, path: &str) {
    std::fs::File::options().write(true).open(shop.root.join(path)).unwrap().set_len(101 << 20).unwrap();
}

#[test]
fn text_past_the_limit_is_put_to_the_user_and_opens_no_gate() {
    let shop = ungated();
    enlarge(shop.put("dump.sql", "select 1;\n".repeat(1_000)), "dump.sql");
    at_every_stage(&shop, Ask, "dump.sql: larger than the limit of 100 MB");
    shop.configure("").may_run(SHIP).is(Deny, "tests gate");
    shop.configure("gates: {tests: ask, review: off}").may_run(SHIP).is(Ask, "tests gate").is(Ask, "dump.sql");
    shop.configure(&format!("{NO_GATES}\nguards: {{secrets_allowed_in: [dump.sql]}}")).may_run(SHIP).passes();
}

#[test]
fn a_binary_is_not_searched_whatever_its_size() {
    let shop = ungated();
    let png = [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x02\0\0\0 ", token().as_bytes()].concat();
    enlarge(shop.put("large.png", &png).put("small.png", &png), "large.png");
    shop.sh("tar cf src.tar src && gzip -k src.tar");
    shop.may_run(COMMIT_ALL).passes();
    shop.put("z.py", token()).sh("git add -A");
    let answer = shop.may_run("git commit -m x").is(Deny, "z.py:1");
    assert!(!answer.text.contains("png"));
    shop.sh("git rm -qf z.py");
    shop.commit().may_run(SHIP).passes();
}

#[test]
fn a_file_that_cannot_be_read_is_put_to_the_user() {
    let shop = ungated();
    shop.put("lost.py", "a = 1\n").sh("git add -A");
    shop.sh("rm -f .git/objects/$(git rev-parse :lost.py | sed 's,..,&/,')");
    shop.may_run("git commit -m x").is(Ask, "lost.py: git does not have its content");
    shop.sh("git rm -q --cached lost.py && chmod 0 lost.py");
    // Root reads it all the same.
    if std::fs::read(shop.root.join("lost.py")).is_err() {
        shop.may_run(COMMIT_ALL).is(Ask, "lost.py: Permission denied");
    }
}

#[test]
fn look_alikes_and_allowed_lines_pass() {
    let shop = Shop::planned();
    let lines = [
        format!("{} # phasegate:allow-secret", token()),
        format!("ghp_{}", "x".repeat(36)),
        format!("HEADER = '-----BEGIN {} KEY-----'", "PRIVATE"),
        "9f8e7d6c".repeat(8),
        "npm_config_cache".to_owned(),
    ];
    shop.put("a.py", lines.join("\n")).may_run("git add -A; git commit -m x").passes();
}

#[test]
fn angular_artifacts_are_generated_and_then_edited() {
    let shop = Shop::planned();
    let component = "@Component({ selector: 'a', templateUrl: './cart.html' })\nexport class Cart {}\n";
    shop.write("lib/free.ts", component).passes();
    shop.put("angular.json", "{}");
    for (path, content, command) in [
        ("src/app/shop/cart/cart.ts", component, "ng generate component shop/cart --skip-tests=false --style=scss"),
        ("src/app/tax.service.ts", "@Injectable({providedIn: 'root'}) class Tax {}", "ng generate service tax`"),
        ("src/app/a.ts", "@Directive ({}) class A {}", "ng generate directive a"),
        ("src/app/a.ts", "@Pipe({name: 'a'}) class A {}", "ng generate pipe a"),
        ("src/app/auth-guard.ts", "export const auth: CanActivateFn = () => true;", "ng generate guard auth`"),
        ("src/app/a.ts", "@Injectable() class A implements HttpInterceptor {}", "ng generate interceptor a"),
    ] {
        shop.write(path, content).is(Deny, command);
    }
    shop.may_run(&format!("cat > src/app/b.ts <<'EOF'\n{component}EOF")).is(Deny, "ng generate component b");
    shop.write("src/app/user.service.ts", "// no @Component( here\nexport const a = '@Injectable(';").passes();
    shop.write("src/app/cart.spec.ts", component).passes();

    shop.put("src/app/cart.ts", component);
    let edit = |old: &str, new: &str| {
        shop.tool("Edit", json!({"file_path": shop.root.join("src/app/cart.ts"), "old_string": old, "new_string": new}))
    };
    edit("Cart {}", "Cart { mail = { template: 'a' }; }").passes();
    edit("templateUrl: './cart.html'", "template: `<p>{{ a }}</p>`").is(Deny, "inline `template`");
    edit("selector: 'a',", "selector: 'a', styles: ['p {}'],").is(Deny, "inline `styles`");
    shop.configure("guards: {angular: off}").write("src/app/c.ts", component).passes();
}

#[test]
fn client_keys_and_made_up_ones_are_no_secrets() {
    let (google, token) = (format!("AIzaSy{}abc", "k3Qm7".repeat(6)), format!("ghp_{}", "abcdef123456".repeat(3)));
    let shop = Shop::planned();
    let commit = |path: &str, text: &str| shop.put(path, text).may_run(&format!("git add {path} && git commit -m x"));
    commit("app/google-services.json", &format!("{{\"key\": \"{google}\"}}")).passes();
    commit("web/config.js", &format!("apiKey: '{google}',\nauthDomain: 'shop'")).passes();
    commit("tests/test_login.py", &format!("token = '{token}'")).passes();
    commit("src/login.py", &format!("token = '{token}'")).is(Deny, "GitHub token");
    commit("src/keys.json", &format!("[\"{google}\"]")).is(Deny, "secrets_allowed_in");
    shop.configure("guards: {secrets_allowed_in: [src/keys.json]}");
    commit("src/keys.json", &format!("[\"{google}\"]")).passes();
}

#[test]
fn angular_follows_the_projects_settings_and_names_its_folder() {
    let settings =
        json!({"projects": {"app": {"schematics": {"@schematics/angular:component": {"inlineTemplate": true}}}}});
    let shop = Shop::planned();
    shop.put("site/angular.json", settings.to_string()).put("site/src/tag.ts", "@Component({}) class Tag {}");
    shop.write("site/src/tag.ts", "@Component({template: 'a'}) class Tag {}").passes();
    shop.write("site/src/tag.ts", "@Component({styles: 'a'}) class Tag {}").is(Deny, "inline `styles`");
    shop.write("site/src/tax.ts", "@Injectable() class Tax {}").is(Deny, "`cd site && ng generate service");
}

#[test]
fn an_ignored_file_that_is_added_by_force_is_searched() {
    let shop = Shop::planned();
    shop.put("build/settings", format!("token = gh{}_{}\n", "p", "Zq7".repeat(12)));
    shop.may_run("git add . && git commit -m Settings").passes();
    for path in ["build/settings", "build", "."] {
        shop.may_run(&format!("git add -f {path} && git commit -m Settings")).is(Deny, "build/settings:1");
    }
}
