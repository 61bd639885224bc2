//! Moment tensors from waveforms.
