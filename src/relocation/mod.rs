//! Minimum 1-D models and double-difference relocation.
