//! Figures and pages of the relocation commands.
