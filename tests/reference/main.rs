//! Checks against real data and other programs' results in `../shared/data`. They are ignored unless asked for:
//! `cargo test --release --test reference -- --ignored`.

#[allow(dead_code)]
#[path = "../cli/common.rs"]
mod common;
mod earths;
mod files;
mod real_studies;
mod receiver;
mod relocation;
mod seismicity;
mod show;
mod source;
mod surface;
mod tomography;
