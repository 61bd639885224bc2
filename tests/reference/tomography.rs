//! The tomography commands.
