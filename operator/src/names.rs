//! Names, labels and ports. Users and running clusters depend on them, so they cannot change.

use std::collections::BTreeMap;

use druzy_crds::management::Role;

/// The field manager of every write.
pub const MANAGER: &str = "druzy-operator";

pub const CLUSTER_LABEL: &str = "druzy.dev/cluster";
pub const ROLE_LABEL: &str = "druzy.dev/role";
pub const ZONE_LABEL: &str = "druzy.dev/zone";

/// Marks a child or pod with a digest of what the operator asked for. Comparing the objects themselves would
/// mistake the API server's defaults for changes.
pub const DIGEST_ANNOTATION: &str = "druzy.dev/digest";

/// Held only by Regions whose deletion destroys their data.
pub const DESTROY_FINALIZER: &str = "druzy.dev/destroy-region";

pub const HTTP_PORT: i32 = 7070;

/// The members of one cluster that have one role.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub namespace: &'a str,
    pub cluster: &'a str,
    pub role: Role,
}

impl Group<'_> {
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

    /// The name of the StatefulSet, and of the Service that clients use.
    pub fn name(self) -> String {
        format!("{}-{}", self.cluster, self.role_name())
    }

    pub fn peer_service(self) -> String {
        format!("{}-peers", self.name())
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

    pub fn http_url(self) -> String {
        format!("http://{}.{}.svc:{HTTP_PORT}", self.name(), self.namespace)
    }

    /// Selects the role's pods in every zone.
    pub fn service_selector(self) -> BTreeMap<String, String> {
        [(CLUSTER_LABEL.into(), self.cluster.into()), (ROLE_LABEL.into(), self.role_name().into())].into()
    }

    /// A StatefulSet's selector is immutable, so it names the empty zone: it must not match any zone's pods.
    pub fn stateful_set_selector(self) -> BTreeMap<String, String> {
        let mut selector = self.service_selector();
        selector.insert(ZONE_LABEL.into(), String::new());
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
