//! `plot`, `report` and `export`: a finished run as figures, as a page, and as other programs' files.

pub mod export;
pub mod options;
pub mod plot;
pub mod report;
mod shown;
