//! Waveform processing.
