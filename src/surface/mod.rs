//! Surface-wave tomography.
