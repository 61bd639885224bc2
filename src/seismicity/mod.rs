//! Stress inversion and catalogue statistics.
