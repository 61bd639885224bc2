//! Files of the seismicity commands.
