//! Names, labels and ports. Users and running clusters depend on them, so they cannot change.

use std::collections::BTreeMap;

use druzy_crds::CacheCluster;
use druzy_crds::management::Role;

/// The field manager of every write.
pub const MANAGER: &str = "druzy-operator";

pub const CLUSTER_LABEL: &str = "druzy.dev/cluster";
pub const ROLE_LABEL: &str = "druzy.dev/role";
pub const ZONE_LABEL: &str = "druzy.dev/zone";

/// Marks a child or pod with a digest of what the operator asked for. Comparing the objects themselves would
/// mistake the API server's defaults for changes.
pub const DIGEST_ANNOTATION: &str = "druzy.dev/digest";

/// On a member's data claim, so that it outlasts the pod, the operator and the CacheCluster's status.
pub const MARK_ANNOTATION: &str = "druzy.dev/out-of-service";

/// Kubernetes puts it on each pod of a StatefulSet.
pub const POD_NAME_LABEL: &str = "statefulset.kubernetes.io/pod-name";

pub const HTTP_PORT: i32 = 7070;

/// The name of a server's port for other sites.
pub const GATEWAY_PORT_NAME: &str = "gateway";

pub const DATA_VOLUME: &str = "data";
pub const STORE_VOLUME_PREFIX: &str = "store-";

/// The members of one cluster that have one role, and are in one zone or in none.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub namespace: &'a str,
    pub cluster: &'a str,
    pub role: Role,
    /// Empty for no zone.
    pub zone: &'a str,
}

impl<'a> Group<'a> {
    pub fn of(cluster: &'a CacheCluster, role: Role) -> Self {
        Self {
            namespace: cluster.metadata.namespace.as_deref().unwrap_or_default(),
            cluster: cluster.metadata.name.as_deref().unwrap_or_default(),
            role,
            zone: "",
        }
    }

    pub fn role_name(self) -> &'static str {
        match self.role {
            Role::Locator => "locator",
            Role::Server => "server",
        }
    }

    pub fn client_port(self) -> i32 {
        match self.role {
            Role::Locator => 10334,
            Role::Server => 40404,
        }
    }

    pub fn peer_port(self) -> i32 {
        self.client_port() + 1
    }

    /// The Service that clients use, for all zones.
    pub fn service(self) -> String {
        format!("{}-{}", self.cluster, self.role_name())
    }

    pub fn peer_service(self) -> String {
        format!("{}-peers", self.service())
    }

    /// The Service that other sites use.
    pub fn gateway_service(self) -> String {
        format!("{}-gateway", self.cluster)
    }

    /// The name of the StatefulSet.
    pub fn name(self) -> String {
        match self.zone {
            "" => self.service(),
            zone => format!("{}-{zone}", self.service()),
        }
    }

    /// A pod's name, which is also its member's.
    pub fn pod_name(self, ordinal: i32) -> String {
        format!("{}-{ordinal}", self.name())
    }

    pub fn ordinal(self, pod_name: &str) -> Option<i32> {
        pod_name.strip_prefix(&self.name())?.strip_prefix('-')?.parse::<u16>().ok().map(i32::from)
    }

    /// Ends at `svc` and leaves the rest to the search path, so it holds whatever the cluster's domain is.
    pub fn pod_host(self, pod_name: &str) -> String {
        format!("{pod_name}.{}.{}.svc", self.peer_service(), self.namespace)
    }

    /// The first `count` members, as other members dial them.
    pub fn peer_addresses(self, count: i32) -> Vec<String> {
        (0..count)
            .map(|ordinal| format!("{}:{}", self.pod_host(&self.pod_name(ordinal)), self.peer_port()))
            .collect()
    }

    pub fn http_url(self) -> String {
        format!("http://{}.{}.svc:{HTTP_PORT}", self.service(), self.namespace)
    }

    /// Selects the role's pods in every zone.
    pub fn service_selector(self) -> BTreeMap<String, String> {
        [(CLUSTER_LABEL.into(), self.cluster.into()), (ROLE_LABEL.into(), self.role_name().into())].into()
    }

    /// It names even the empty zone, so that no StatefulSet matches another's pods.
    pub fn stateful_set_selector(self) -> BTreeMap<String, String> {
        let mut selector = self.service_selector();
        selector.insert(ZONE_LABEL.into(), self.zone.into());
        selector
    }

    /// Labels for every child. The CacheCluster's own are not copied, since tools use them to claim objects.
    pub fn labels(self) -> BTreeMap<String, String> {
        let mut labels = self.service_selector();
        for (key, value) in [
            ("name", "druzy"),
            ("instance", self.cluster),
            ("component", self.role_name()),
            ("managed-by", MANAGER),
        ] {
            labels.insert(format!("app.kubernetes.io/{key}"), value.into());
        }
        labels
    }
}

/// A selector as the API's queries write it.
pub fn selector_text(selector: &BTreeMap<String, String>) -> String {
    selector.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",")
}

pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 20;
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().into()).collect();
    match names.split_at_checked(SHOWN) {
        Some((shown, rest)) if !rest.is_empty() => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
