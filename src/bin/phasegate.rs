fn main() -> std::process::ExitCode {
    phasegate::base::debug_log::init();
    phasegate::debug_log!("version {}, arguments {:?}", env!("CARGO_PKG_VERSION"), arguments());
    phasegate::cli::main()
}

fn arguments() -> Vec<std::ffi::OsString> {
    std::env::args_os().skip(1).collect()
}
