//! The surface commands.
