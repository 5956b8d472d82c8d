//! `include_dir!` does not tell cargo which files it bundles, so a changed or new one would not cause a rebuild.

fn main() {
    for bundled in ["skills", "plugin", ".claude-plugin"] {
        println!("cargo::rerun-if-changed={bundled}");
    }
}
