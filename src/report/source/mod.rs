//! Figures and pages of the source commands.
