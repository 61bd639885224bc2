//! The show commands.
