//! Figures and pages of focal mechanisms, stress and catalogue statistics.

pub mod beachball;
