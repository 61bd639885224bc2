//! The seismicity commands.
