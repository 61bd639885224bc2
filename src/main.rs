/// It asks for huge pages, which the solver's scattered reads need, and keeps freed memory for the next iteration.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    anatomo::run(std::env::args_os())
}
