//! Workloads for `cargo bench` and for the scripts in `benches/`. They are no part of the stable interface.

pub(crate) mod comparisons;
mod kernels;

pub use kernels::{MatrixForm, SyntheticStudy};
