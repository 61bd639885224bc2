//! Figures and pages of the seismicity commands.
