//! Focal mechanisms and moment tensors.
