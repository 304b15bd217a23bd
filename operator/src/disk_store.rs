//! The DiskStore controller. The cluster's own pass gives the servers the store's volumes.
//!
//! Deleting a DiskStore leaves the store in its cluster, since regions may keep data in it.

use druzy_crds::disks::DiskStoreUsage;
use druzy_crds::management::{ClusterInfo, RESOURCES_PATH, Role};
use druzy_crds::{CacheCluster, DiskStore, DiskStoreSpec};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use kube::api::ListParams;
use kube::runtime::controller::Action;

use crate::context::Context;
use crate::controller::{look_again, poll_again};
use crate::kind::Reconcile;
use crate::names::{Group, STORE_VOLUME_PREFIX, listed, selector_text};
use crate::parent::{self, Absence};
use crate::status::{self, READY, Verdict};

struct Observed {
    live: Option<DiskStoreSpec>,
    info: ClusterInfo,
    /// Only for a store that has volumes.
    server_pods: Vec<Pod>,
}

enum Step {
    Apply,
    Report { ready: Verdict, healthy: Verdict },
}

impl Reconcile for DiskStore {
    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        let outcome = match parent::find(context, self).await? {
            Ok(cluster) => {
                advance(context, &cluster, self, server_pods(context, &cluster, self).await?).await
            }
            Err(absence) => Err(absence),
        };
        let (ready, healthy) = match outcome {
            Ok(Step::Apply) => return Ok(look_again()),
            Ok(Step::Report { ready, healthy }) => (ready, healthy),
            Err(absence) => (absence.verdict(), Verdict { holds: None, ..absence.verdict() }),
        };
        status::publish(context, self, Default::default(), &[(READY, &ready), ("Healthy", &healthy)]).await?;
        Ok(poll_again(ready.is_yes()))
    }
}

async fn server_pods(context: &Context, cluster: &CacheCluster, store: &DiskStore) -> kube::Result<Vec<Pod>> {
    if store.spec.storage.is_none() {
        return Ok(Vec::new());
    }
    let servers =
        ListParams::default().labels(&selector_text(&Group::of(cluster, Role::Server).service_selector()));
    Ok(context.beside(store).list(&servers).await?.items)
}

async fn advance(
    context: &Context,
    cluster: &CacheCluster,
    store: &DiskStore,
    server_pods: Vec<Pod>,
) -> Result<Step, Absence> {
    let (management, name) = (context.connector.to(cluster), store.name_any());
    let live = management.find::<DiskStore>(&format!("{RESOURCES_PATH}/diskstores/{name}")).await?;
    let step = plan(
        store,
        &Observed { live: live.map(|live| live.spec), info: management.cluster().await?, server_pods },
    );
    if matches!(step, Step::Apply) {
        management.apply(&DiskStore::new(&name, settings(&store.spec))).await?;
        context
            .announce(store, "Reconcile", &Verdict::yes("Configured", "the store's settings are in force"))
            .await;
    }
    Ok(step)
}

/// What the members are told. Volumes are no business of theirs.
fn settings(spec: &DiskStoreSpec) -> DiskStoreSpec {
    DiskStoreSpec { storage: None, ..spec.clone() }
}

fn plan(store: &DiskStore, observed: &Observed) -> Step {
    let wait = wait_for_volumes(store, observed);
    // A new store is held back, or its regions could fill the servers' own volumes meanwhile.
    let may_apply = wait.is_none() || observed.live.is_some();
    if may_apply && observed.live.as_ref().map(settings) != Some(settings(&store.spec)) {
        return Step::Apply;
    }
    let ready = wait.unwrap_or_else(|| Verdict::yes("InForce", "the servers have the store"));
    Step::Report { ready, healthy: health(&store.name_any(), &observed.info) }
}

fn wait_for_volumes(store: &DiskStore, observed: &Observed) -> Option<Verdict> {
    store.spec.storage.as_ref()?;
    let volume = format!("{STORE_VOLUME_PREFIX}{}", store.name_any());
    let lacks_volume = |pod: &&Pod| {
        let is_pending = pod.status.as_ref().is_none_or(|status| status.phase.as_deref() == Some("Pending"));
        !pod.spec.iter().flat_map(|spec| spec.volumes.iter().flatten()).any(|mounted| mounted.name == volume)
            || is_pending && observed.live.is_none()
    };
    let lacking = listed(observed.server_pods.iter().filter(lacks_volume).map(ResourceExt::name_any));
    match (observed.server_pods.is_empty(), lacking.is_empty()) {
        (true, _) => Some(Verdict::not_yet("WaitingForVolumes", "the cluster has no server pod yet")),
        (false, false) => {
            Some(Verdict::not_yet("WaitingForVolumes", format!("the store's volume is not yet on {lacking}")))
        }
        (false, true) => None,
    }
}

fn health(name: &str, info: &ClusterInfo) -> Verdict {
    type Symptom = fn(&DiskStoreUsage) -> bool;
    let troubles: [(_, Symptom, _); 3] = [
        ("Damaged", |usage| !usage.damage.is_empty(), "logs are damaged"),
        ("Full", |usage| usage.full, "puts are refused, since the volume is past the critical level"),
        ("Filling", |usage| usage.filling, "the volume is past the warning level"),
    ];
    for (reason, symptom, words) in troubles {
        let affected = info.members.iter().filter(|member| {
            member
                .server
                .iter()
                .flat_map(|server| &server.disk_stores)
                .any(|usage| usage.name == name && symptom(usage))
        });
        let affected = listed(affected.map(|member| &member.name));
        if !affected.is_empty() {
            return Verdict::no(reason, format!("on {affected}, {words}"));
        }
    }
    Verdict::yes("Sound", "no server reports damage or a lack of room")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;
    use crate::fixtures::cluster_info;

    fn pod(volume: &str, phase: &str) -> Pod {
        from_value(json!({"spec": {"containers": [], "volumes": [{"name": volume}]}, "metadata": {"name": "p"}, "status": {"phase": phase}}))
            .unwrap()
    }

    #[test]
    fn each_observation_has_its_step() {
        let (plain, tuned, own) = (json!({}), json!({"autoCompact": false}), json!({"storage": {}}));
        let (old, new, pending) =
            (pod("data", "Running"), pod("store-fast", "Running"), pod("store-fast", "Pending"));
        for (spec, live, server_pods, expected) in [
            (&plain, &Value::Null, vec![], "apply"),
            (&tuned, &plain, vec![], "apply"),
            (&tuned, &tuned, vec![], "InForce"),
            (&own, &Value::Null, vec![], "WaitingForVolumes"),
            (&own, &Value::Null, vec![new.clone(), old.clone()], "WaitingForVolumes"),
            (&own, &Value::Null, vec![pending.clone()], "WaitingForVolumes"),
            (&own, &Value::Null, vec![new], "apply"),
            (&own, &tuned, vec![old.clone()], "apply"),
            (&own, &plain, vec![old], "WaitingForVolumes"),
            (&own, &plain, vec![pending], "InForce"),
        ] {
            let store = DiskStore::new("fast", from_value(spec.clone()).unwrap());
            let observed =
                Observed { live: from_value(live.clone()).unwrap(), info: cluster_info(1), server_pods };
            let step = match plan(&store, &observed) {
                Step::Apply => "apply",
                Step::Report { ready, .. } => ready.reason,
            };
            assert_eq!(step, expected, "{spec} over {live}");
        }
    }

    #[test]
    fn the_worst_trouble_is_reported_with_its_server() {
        let mut info = cluster_info(2);
        assert!(health("fast", &info).is_yes());
        let usage = json!({
            "name": "fast", "bytes": 0, "liveBytes": 0, "volumeBytes": 0, "volumeFreeBytes": 0,
            "filling": true, "full": true, "damage": [],
        });
        info.members[4].server.as_mut().unwrap().disk_stores.push(from_value(usage).unwrap());
        let verdict = health("fast", &info);
        assert!(verdict.reason == "Full" && verdict.message.starts_with("on shop-server-1,"), "{verdict:?}");
        assert!(health("other", &info).is_yes());
    }
}
