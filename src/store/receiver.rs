//! HDF5 files of the receiver commands.
