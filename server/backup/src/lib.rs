//! Backups and exports of a running cluster, and their restoration.
