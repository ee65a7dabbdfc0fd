//! The `maximin` command.

fn main() -> std::process::ExitCode {
    maximin::cli::run()
}
