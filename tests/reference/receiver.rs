//! The receiver commands.
