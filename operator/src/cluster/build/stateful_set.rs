use druzy_crds::Storage;
use k8s_openapi::api::apps::v1::{StatefulSet, StatefulSetSpec, StatefulSetUpdateStrategy};
use k8s_openapi::api::core::v1::{
    PersistentVolumeClaim, PersistentVolumeClaimSpec, VolumeResourceRequirements,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::LabelSelector;
use kube::ResourceExt;
use kube::core::ObjectMeta;

use super::{metadata, pod_template, stamped};
use crate::cluster::pool::Pool;
use crate::cluster::world::{World, quorum_size};
use crate::names::ZONE_LABEL;

pub fn stateful_set(world: &World, pool: &Pool) -> StatefulSet {
    let members = pool.group;
    let locators = world.locators.group.peer_addresses(quorum_size(world.replicas(&world.locators)));
    let volumes = pool.volumes_now();
    let settings = pool.settings.clone().with_volumes(volumes.keys());
    let spec = StatefulSetSpec {
        replicas: Some(world.replicas(pool)),
        service_name: Some(members.peer_service()),
        selector: LabelSelector {
            match_labels: Some(members.stateful_set_selector()),
            match_expressions: None,
        },
        // A locator is not ready without a majority, so starting in order would never finish.
        pod_management_policy: Some("Parallel".into()),
        // Kubernetes cannot tell when a server is safe to stop.
        update_strategy: Some(StatefulSetUpdateStrategy {
            type_: Some("OnDelete".into()),
            rolling_update: None,
        }),
        template: pod_template::build(members, &settings, &locators, world.cluster.spec.site_id),
        volume_claim_templates: Some(
            volumes.iter().map(|(name, storage)| volume_claim(name, storage)).collect(),
        ),
        ..Default::default()
    };
    let mut stateful_set = StatefulSet {
        metadata: metadata(world.cluster, members, members.name()),
        spec: Some(spec),
        status: None,
    };
    stateful_set.labels_mut().insert(ZONE_LABEL.into(), members.zone.into());
    stamped(stateful_set)
}

/// Immutable in a StatefulSet, so it holds nothing that a release might change. Claims get the selector's labels.
fn volume_claim(name: &str, storage: &Storage) -> PersistentVolumeClaim {
    PersistentVolumeClaim {
        metadata: ObjectMeta { name: Some(name.into()), ..Default::default() },
        spec: Some(PersistentVolumeClaimSpec {
            access_modes: Some(vec!["ReadWriteOnce".into()]),
            storage_class_name: storage.storage_class_name.clone(),
            resources: Some(VolumeResourceRequirements {
                requests: Some([("storage".into(), Quantity(storage.size.clone()))].into()),
                limits: None,
            }),
            ..Default::default()
        }),
        status: None,
    }
}
