//! Files of the surface commands.
