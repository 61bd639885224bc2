//! Files of the waveform commands.
