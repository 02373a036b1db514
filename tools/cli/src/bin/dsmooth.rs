//! Runs, times, shows and builds F-smooth programs.

fn main() -> std::process::ExitCode {
    dsmooth_cli::dsmooth::main()
}
