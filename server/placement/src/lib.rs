//! Where bucket copies belong.
