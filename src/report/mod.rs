//! Figures and pages: `figure` draws, `page` gathers, and each method family has a module of its own pictures.

pub mod figure;
pub mod model;
pub mod page;
pub mod receiver;
pub mod relocation;
pub mod seismicity;
pub mod source;
pub mod study;
pub mod surface;
