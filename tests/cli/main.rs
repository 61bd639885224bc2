//! Tests that drive the real binary on files of their own making.

#[allow(dead_code)]
mod common;
mod files;
mod receiver;
mod relocation;
mod seismicity;
mod show;
mod source;
mod surface;
mod resolution;
mod resuming;
mod study;
mod tomography;
