fn main() {
    phasegate::base::debug_log::init();
    phasegate::debug_log!("version {}", env!("CARGO_PKG_VERSION"));
    phasegate::hook::main();
}
