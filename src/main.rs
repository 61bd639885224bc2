fn main() -> std::process::ExitCode {
    anatomo::run(std::env::args_os())
}
