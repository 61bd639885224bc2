//! Files of the relocation commands.
