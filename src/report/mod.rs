//! Figures and pages.

pub mod receiver;
pub mod relocation;
pub mod seismicity;
pub mod source;
pub mod surface;
