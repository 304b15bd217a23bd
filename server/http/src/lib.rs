//! REST, the management API and metrics.
