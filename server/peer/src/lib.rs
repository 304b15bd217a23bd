//! Member-to-member transport and messages.
