//! Links the binaries statically where glibc allows it: loading shared libraries takes longer than a decision does.
//!
//! `crt-static` would do this, but only through the user's own cargo configuration, which `cargo install` does not
//! take from a package. Set `PHASEGATE_DYNAMIC` to link as usual.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The standard library asks for these by name. Linker scripts of the same names lead it to the archives.
const REDIRECTS: [(&str, &str); 3] = [
    ("libc.so", "GROUP(-l:libc.a -lgcc -lgcc_eh)"),
    ("libgcc_s.so", "GROUP(-lgcc_eh -lgcc)"),
    ("libm.so", "INPUT(-l:libm.a)"),
];

/// Puts the code of an ordinary decision side by side, so that the kernel maps less of the hook.
const HOT_CODE: &str = "hot-code.ld";

fn main() {
    for bundled in ["skills", "plugin", ".claude-plugin", "build.rs", HOT_CODE] {
        println!("cargo::rerun-if-changed={bundled}");
    }
    println!("cargo::rerun-if-env-changed=PHASEGATE_DYNAMIC");
    let Some(arguments) = static_link_arguments() else { return };
    for argument in &arguments {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    if let Some(argument) = ordering_argument(&arguments) {
        println!("cargo::rustc-link-arg-bin=phasegate-hook={argument}");
    }
}

fn ordering_argument(others: &[String]) -> Option<String> {
    let argument = format!("-T{}/{HOT_CODE}", env::var("CARGO_MANIFEST_DIR").ok()?);
    let (folder, all) = (PathBuf::from(env::var_os("OUT_DIR")?), [others, std::slice::from_ref(&argument)].concat());
    (env::var("PROFILE").ok()? == "release" && works(&folder, &all)).then_some(argument)
}

fn static_link_arguments() -> Option<Vec<String>> {
    let target = env::var("TARGET").ok()?;
    let is_plain_build = env::var_os("PHASEGATE_DYNAMIC").is_none()
        && env::var_os("RUSTC_LINKER").is_none()
        && env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().is_empty();
    if !is_plain_build || !target.ends_with("-linux-gnu") || env::var("HOST").ok()? != target {
        return None;
    }
    let folder = PathBuf::from(env::var_os("OUT_DIR")?);
    for (name, script) in REDIRECTS {
        std::fs::write(folder.join(name), script).ok()?;
    }
    // A fixed address spares some 9,000 relocations at each start. The stack and the heap are still placed at random.
    let arguments = vec![format!("-L{}", folder.to_str()?), "-static".to_owned(), "-no-pie".to_owned()];
    works(&folder, &arguments).then_some(arguments)
}

/// Not every system has the archives, so a small program is linked and run first.
fn works(folder: &Path, arguments: &[String]) -> bool {
    let (source, program) = (folder.join("probe.rs"), folder.join("probe"));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    let mut compile = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    compile
        .arg(&source)
        .arg("-o")
        .arg(&program)
        .args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    std::fs::write(&source, "fn main() { assert!(std::thread::spawn(|| panic!()).join().is_err()) }").is_ok()
        && succeeds(&mut compile)
        && succeeds(&mut Command::new(&program))
}
