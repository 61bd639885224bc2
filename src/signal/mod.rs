//! Waveforms as values, and their processing.
//!
//! The usual order: [`by_instrument`] groups the segments of a folder; [`three_components`] or [`covering`] picks those
//! that span a window, or names the [`Flaw`]; [`detrend`], [`taper`], [`Response::remove`] and [`Butterworth`] clean
//! each; [`Trace::resampled`] puts them on one time axis; and [`rotate`] turns them to vertical, radial and transverse.

mod check;
mod filter;
mod fourier;
mod resample;
mod response;
mod rotate;
mod trace;

pub use check::{Flaw, by_instrument, covering, three_components};
pub use filter::{Band, Butterworth, detrend, taper};
pub use fourier::{Complex, Fourier};
pub use response::{Motion, Response, Stage};
pub use rotate::rotate;
pub use trace::{Codes, Orientation, Origin, Trace, merge};
