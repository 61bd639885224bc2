//! Figures and pages of the receiver commands.
