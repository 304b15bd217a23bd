//! What `druzy dev` takes from a CacheCluster.

use druzy_crds::{CacheClusterSpec, Locators, Resource, Storage};
use druzy_locator::LocatorError;

use crate::failure::Failure;

/// Every pair of servers keeps connections, and here they all share one process.
pub const MAX_SERVERS: u16 = 32;

pub struct Shape {
    pub servers: u16,
    pub site_id: u8,
    pub notice: Option<String>,
}

impl Shape {
    pub fn of(resources: &[Resource], chosen_servers: Option<u16>) -> Result<Self, Failure> {
        let found = resources.iter().find_map(|resource| match resource {
            Resource::CacheCluster(cluster) => Some((resource.name(), &cluster.spec)),
            _ => None,
        });
        let Some((name, spec)) = found else {
            return Ok(Self { servers: chosen_servers.unwrap_or(1), site_id: 0, notice: None });
        };
        let servers = chosen_servers.unwrap_or(spec.servers.replicas);
        if servers > MAX_SERVERS {
            return Err(Failure::usage(format!(
                "CacheCluster {name} has {servers} servers, and druzy dev runs at most {MAX_SERVERS}; pass --servers"
            )));
        }
        let unused = kubernetes_only_fields(spec);
        let notice = (!unused.is_empty()).then(|| {
            format!("CacheCluster {name}: these fields apply only in Kubernetes: {}", unused.join(", "))
        });
        Ok(Self { servers, site_id: spec.site_id, notice })
    }
}

/// Those that differ from their defaults.
fn kubernetes_only_fields(spec: &CacheClusterSpec) -> Vec<&'static str> {
    let CacheClusterSpec { image, site_id: _, locators, servers } = spec;
    let fields = [
        ("spec.image", image.is_some()),
        ("spec.locators.replicas", ![1, Locators::default().replicas].contains(&locators.replicas)),
        ("spec.locators.resources", locators.resources.is_some()),
        ("spec.locators.storage", locators.storage != Storage::default()),
        ("spec.locators.pod", locators.pod.is_some()),
        ("spec.servers.resources", servers.resources.is_some()),
        ("spec.servers.storage", servers.storage != Storage::default()),
        ("spec.servers.pod", servers.pod.is_some()),
    ];
    fields.into_iter().filter_map(|(field, is_set)| is_set.then_some(field)).collect()
}

/// The locator's own message names `--site-id`, which this command does not have.
pub fn explain(error: LocatorError) -> Failure {
    match error {
        LocatorError::SiteIdChanged { given, founded } => Failure::new(format!(
            "the cluster in --dir was founded with siteId {founded}, which cannot become {given}; give a \
             CacheCluster with that siteId, or use another --dir"
        )),
        other => Failure::new(other),
    }
}
