//! Figures and pages of the surface commands.
