//! The data plane: routing, replication and failover.
