//! HDF5 files of the source commands.
