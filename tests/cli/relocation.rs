//! The relocation commands.
