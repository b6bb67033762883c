//! The runtime's methods for Natex.
