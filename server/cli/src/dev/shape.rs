//! What `druzy dev` takes from a CacheCluster and its RedundancyZones.

use std::iter::repeat_n;

use druzy_crds::queries::Queries;
use druzy_crds::{
    CacheClusterSpec, DeletionPolicy, GatewayService, Locators, RedundancyZoneSpec, Resource, Storage,
};
use druzy_locator::LocatorError;

use crate::failure::Failure;

/// Every pair of servers keeps connections, and here they all share one process.
pub const MAX_SERVERS: u16 = 32;

#[derive(Default)]
pub struct Shape {
    /// The redundancy zone of each server.
    pub servers: Vec<Option<String>>,
    pub site_id: u8,
    pub gateway_port: Option<u16>,
    pub queries: Queries,
    pub notices: Vec<String>,
}

impl Shape {
    pub fn of(resources: &[Resource], chosen_servers: Option<u16>) -> Result<Self, Failure> {
        let mut shape = Self::default();
        for resource in resources {
            let (kind, name) = (resource.kind(), resource.name());
            let unused = match resource {
                Resource::CacheCluster(cluster) => {
                    shape.site_id = cluster.spec.site_id;
                    shape.gateway_port = cluster.spec.gateway_receiver.as_ref().map(|receiver| receiver.port);
                    shape.queries = cluster.spec.servers.queries.clone().unwrap_or_default();
                    shape.servers.splice(..0, repeat_n(None, cluster.spec.servers.replicas.into()));
                    unused_cluster_fields(&cluster.spec)
                }
                Resource::RedundancyZone(zone) => {
                    shape.servers.extend(repeat_n(Some(name.to_owned()), zone.spec.replicas.into()));
                    unused_zone_fields(&zone.spec)
                }
                _ => continue,
            };
            if !unused.is_empty() {
                shape.notices.push(format!(
                    "{kind} {name}: these fields apply only in Kubernetes: {}",
                    unused.join(", ")
                ));
            }
        }
        if chosen_servers.is_some() || shape.servers.is_empty() {
            // The zones take turns, so that a few servers still have different ones.
            shape.servers.dedup();
            let zones = shape.servers.iter().cloned().cycle().chain(std::iter::repeat(None));
            shape.servers = zones.take(chosen_servers.unwrap_or(1).into()).collect();
        }
        if shape.servers.len() > MAX_SERVERS.into() {
            return Err(Failure::usage(format!(
                "the resources ask for {} servers, and druzy dev runs at most {MAX_SERVERS}; pass --servers",
                shape.servers.len()
            )));
        }
        Ok(shape)
    }
}

/// Those that differ from their defaults.
fn unused_cluster_fields(spec: &CacheClusterSpec) -> Vec<&'static str> {
    let CacheClusterSpec {
        image,
        site_id: _,
        locators,
        servers,
        auto_rebalance,
        external_access,
        gateway_receiver,
        backup_volume_claim,
        restore_from,
        deletion_policy,
    } = spec;
    those_set([
        ("spec.image", image.is_some()),
        ("spec.locators.replicas", ![1, Locators::default().replicas].contains(&locators.replicas)),
        ("spec.locators.resources", locators.resources.is_some()),
        ("spec.locators.storage", locators.storage != Storage::default()),
        ("spec.locators.pod", locators.pod.is_some()),
        ("spec.servers.resources", servers.resources.is_some()),
        ("spec.servers.storage", servers.storage != Storage::default()),
        ("spec.servers.pod", servers.pod.is_some()),
        ("spec.autoRebalance", auto_rebalance.is_some()),
        ("spec.externalAccess", external_access.is_some()),
        (
            "spec.gatewayReceiver.service",
            gateway_receiver.as_ref().is_some_and(|receiver| receiver.service != GatewayService::default()),
        ),
        ("spec.backupVolumeClaim", backup_volume_claim.is_some()),
        ("spec.restoreFrom", restore_from.is_some()),
        ("spec.deletionPolicy", *deletion_policy != DeletionPolicy::default()),
    ])
}

fn unused_zone_fields(spec: &RedundancyZoneSpec) -> Vec<&'static str> {
    let RedundancyZoneSpec { cluster: _, replicas: _, node_selector, resources, storage, pod } = spec;
    those_set([
        ("spec.nodeSelector", node_selector.is_some()),
        ("spec.resources", resources.is_some()),
        ("spec.storage", storage.is_some()),
        ("spec.pod", pod.is_some()),
    ])
}

fn those_set<const N: usize>(fields: [(&'static str, bool); N]) -> Vec<&'static str> {
    fields.into_iter().filter_map(|(field, is_set)| is_set.then_some(field)).collect()
}

/// The locator's own message does not know of a CacheCluster's siteId.
pub fn explain(error: LocatorError) -> Failure {
    match error {
        LocatorError::SiteIdChanged { given, founded } => Failure::new(format!(
            "the cluster in --dir was founded with siteId {founded}, which cannot become {given}; give that \
             id with --site-id or in a CacheCluster, or use another --dir"
        )),
        other => Failure::new(other),
    }
}
