//! Files of the source commands.
