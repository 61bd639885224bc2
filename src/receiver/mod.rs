//! Receiver functions.
