//! The source commands.
