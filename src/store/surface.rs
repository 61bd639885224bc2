//! HDF5 files of the surface commands.
