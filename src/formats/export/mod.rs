//! Files of the export commands.
