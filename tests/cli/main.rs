//! Tests that drive the real binary on files of their own making.

mod cases;
mod clusters;
#[allow(dead_code)]
mod common;
mod damage;
mod files;
mod large;
mod layers;
mod logging;
mod reading;
mod receiver;
mod relocation;
mod resolution;
mod resuming;
mod seismicity;
mod show;
mod source;
mod study;
mod surface;
mod tomography;
mod trust;
