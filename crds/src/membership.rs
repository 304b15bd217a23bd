//! `spec.cluster`, by which every other kind names its CacheCluster.

use kube::core::Rule;

use crate::invalid::{Invalid, is_dns_label, require};

pub(crate) const CLUSTER_NAME_PATTERN: &str = "^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$";
pub(crate) const CLUSTER_NAME_RULE: &str = "a CacheCluster's name must be at most 40 lowercase letters, digits \
    and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it";

/// A StatefulSet's name has 52 characters at most, and the operator adds a suffix.
pub(crate) fn is_cluster_name(name: &str) -> bool {
    name.len() <= 40 && is_word(name)
}

/// A DNS label that starts with a letter, so that it cannot be taken for a pod's ordinal.
pub(crate) fn is_word(name: &str) -> bool {
    is_dns_label(name) && name.starts_with(|first: char| first.is_ascii_lowercase())
}

pub(crate) fn validate(cluster: Option<&str>) -> Result<(), Invalid> {
    require(cluster.is_none_or(is_cluster_name), "spec.cluster", CLUSTER_NAME_RULE)
}

/// For the spec.
pub(crate) fn required() -> Rule {
    Rule::new("has(self.cluster)")
        .message("is required: the name of a CacheCluster in this namespace")
        .field_path(".cluster")
}

/// For the field.
pub(crate) fn well_formed() -> Rule {
    Rule::new(format!("self.matches('{CLUSTER_NAME_PATTERN}')")).message(CLUSTER_NAME_RULE)
}

/// For the field.
pub(crate) fn fixed() -> Rule {
    Rule::new("self == oldSelf").message("cannot change; create another resource for the other cluster")
}
