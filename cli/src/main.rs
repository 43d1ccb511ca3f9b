//! The `interp` command. Its code is in the library `interp_cli`, which starts at `lib.rs`.

fn main() -> std::process::ExitCode {
    interp_cli::main()
}
