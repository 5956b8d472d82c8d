use std::path::Path;

use phasegate::shell::{self, Effect};
use proptest::prelude::*;
use serde_json::json;

use crate::shop::Said::{self, Ask, Deny, Nothing};
use crate::shop::Shop;

fn wrong(shop: &Shop, commands: &[&str], expected: Said) -> Vec<String> {
    let said = |command: &str| shop.tool("PowerShell", json!({"command": command})).said;
    commands.iter().filter(|command| said(command) != expected).map(|command| command.to_string()).collect()
}

#[test]
fn writes_meet_the_plan_gate() {
    let writes = [
        r"set-content -Encoding utf8 -pa src\cart.py x",
        r"sc -Value x -LiteralPath:src\cart.py",
        "@'\nx = 1\n'@ | Add-Content src/cart.py",
        "\"x\" |\n  Out-File -Append 'src\\cart.py'",
        "(Get-Content src/cart.py) -replace 'a', 'b' | Set-Content src/cart.py",
        r"$p = Join-Path src cart.py; 'x' > $P",
        r#"$dir='src'; echo x 2>>"$dir\cart.py""#,
        r"cd src; ni new.py",
        r"New-Item -ItemType File -Path src -Name new.py",
        r"Remove-Item notes.md, src\*.py -r -fo",
        r"gci src -Filter *.py | rm",
        r"Get-ChildItem src -Recurse | ForEach-Object { Remove-Item $_.FullName }",
        r"foreach ($f in 'a.md', 'src/a.py') { Set-Content $f x }",
        r"gci src -Filter *.py | % { (Get-Content $_.FullName) -replace 'a', 'b' | Set-Content $_.FullName }",
        r"'a.md', 'src/a.py' | ForEach-Object { 'x' | Out-File $_ }",
        r"Remove-Item src\* -Include *.log, *.py",
        r"Copy-Item a.md -Destination src\a.py",
        r"mv src\cart.py a.md",
        r"Rename-Item src\cart.py old.py",
        r"git log | Tee-Object -FilePath src\a.py",
        r"[System.IO.File]::WriteAllText('src\a.py', $text)",
        r"iwr https://example.invalid/a -OutFile src\a.py",
        r"if(Test-Path a){del src\cart.py}else{'no'}",
        r"try { git rm src\cart.py } catch { }",
        r#"python -c "open('src/a.py', 'w')""#,
        r#"cmd /c "del /q src\cart.py""#,
        r#"Write-Host "made $(ni src/a.py)""#,
    ];
    assert_eq!(wrong(&Shop::unplanned(), &writes, Deny), [""; 0]);
}

#[test]
fn shipping_is_seen_behind_each_way_of_calling() {
    let ships = [
        "git add -A && git commit -m \"it's `\"done`\"\" && GH.EXE pr create",
        r"& 'C:\Program Files\GitHub CLI\gh.exe' pr create",
        "$branch = 'main'\r\ngit push origin HEAD:$branch 2>&1 | Out-Null",
        "gh pr create --body @\"\nIt's $done\n\"@",
        "Start-Process gh -ArgumentList 'pr', 'create' -Wait",
        "iex 'gh pr create'",
        "$Words = @('pr', 'create'); gh @Words",
        "& { gh pr create }",
        "powershell -NoProfile -ExecutionPolicy Bypass \"gh pr create\"",
        "bash -c 'gh pr create'",
    ];
    let shop = Shop::planned();
    assert_eq!(wrong(shop.put("src/cart.py", "x").commit(), &ships, Deny), [""; 0]);
    shop.may_run("pwsh -nop -c 'gh pr create'").is(Deny, "Shipping");
    assert_eq!(wrong(&shop, &["phasegate.exe skip tests", &"(".repeat(500)], Ask), [""; 0]);
}

#[test]
fn reading_and_mentioning_pass() {
    let harmless = [
        "# gh pr create > src/a.py\n<# Remove-Item src #> git status *>$null",
        "Write-Host 'it''s > src/a.py'; if ($a -gt 1) { 'gh pr create' }",
        "git commit -m @'\nRemove-Item \"src\"; $(gh pr create)\n\"@\n'@",
        r"Select-String -Path src\*.py -Pattern 'git push' | Out-File notes.md",
        r"Remove-Item src\cart.py -WhatIf",
        r"Remove-Item Env:DEBUG; Remove-Item $env:TEMP\a.py; $env:CI = 'true'",
        r"New-Item -ItemType Directory -Force src\more",
        r"Copy-Item src\cart.py notes.md",
        r"git diff | Tee-Object -Variable seen; git stash show stash@{0}",
        r"$h = @{ Path = 'src\cart.py' }; Get-Content @h; [IO.File]::ReadAllText('src\cart.py')",
        r"Get-ChildItem -Recurse -Filter *.log | Remove-Item",
        r"Get-ChildItem *.md | ForEach-Object { 'footer' | Add-Content $_.FullName }",
        r"Remove-Item * -Include *.log; Remove-Item src\* -Recurse -Filter *.log",
        r"Set-Content C:\Temp\a.py x",
        r"curl.exe -s -o $null http://localhost:3000",
    ];
    assert_eq!(wrong(&Shop::unplanned(), &harmless, Nothing), [""; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_is_read_to_its_end_and_a_quoted_one_does_nothing(text in r#"([ \n'"`$@(){}|;&>,=#<-]|rm|gh pr create|é|if|\[a\]::){0,40}"#) {
        shell::powershell_steps(&text, Path::new("/shop"));
        let quoted = shell::powershell_steps(&format!("Write-Host '{}'", text.replace('\'', "''")), Path::new("/shop"));
        prop_assert!(quoted.iter().all(|step| step.effect == Effect::Script));
    }
}
