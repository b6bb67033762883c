//! The runtime's methods for reading text, and for import and export.
