//! Druzy's own routes, which speak in resources.

use std::collections::{BTreeSet, HashMap, HashSet};

use axum::Json;
use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use druzy_crds::management::{ApiError, Applied, ApplyResponse, ErrorCode, Outcome};
use druzy_crds::{CacheCluster, Region, RegionStatus, Resource, files};
use druzy_peer::catalog::{self, Answer, ApplyOutcome, Missing, Request, Session, View};
use serde_json::{Value, json};

use super::cluster::Cluster;
use super::configure::configure;
use super::{Failure, ask, disk_stores, invalid, not_found, queues, storage, unexpected};
use crate::Process;
use crate::body::compute;

/// Checks what no single resource shows: that they do not clash, and that they describe one cluster.
pub fn check_together(resources: &[Resource]) -> Result<(), ApiError> {
    let (mut names, mut paths) = (HashSet::new(), HashMap::new());
    let mut first_cluster = None;
    for resource in resources {
        let (kind, name) = (resource.kind(), resource.name());
        if !names.insert((kind, name)) {
            return Err(invalid(format!("{kind} {name} is given twice; keep one")));
        }
        if let Resource::Region(region) = resource
            && let Some(other) = paths.insert(region.path(), name)
        {
            let path = region.path();
            return Err(invalid(format!("Regions {other} and {name} both have the name /{path}")));
        }
        let Some(cluster) = resource.cluster() else { continue };
        let (first, witness) = *first_cluster.get_or_insert((cluster, resource));
        if cluster != first {
            return Err(invalid(format!(
                "{} {} is for the cluster {first}, but {kind} {name} is for {cluster}; give the resources of one \
                 cluster at a time",
                witness.kind(),
                witness.name()
            )));
        }
    }
    Ok(())
}

/// Puts validated resources into force, all of them or none.
pub async fn apply(session: &Session, resources: &[Resource]) -> Result<ApplyResponse, ApiError> {
    check_together(resources)?;
    ask(session, Request::Sync).await?;
    let view = session.view();
    let (mut disk_stores, mut regions, mut notices) = (Vec::new(), Vec::new(), Vec::new());
    let mut queues = Vec::new();
    for resource in resources {
        match resource {
            Resource::CacheCluster(cluster) => notices.push(check_cluster(cluster, &view)?),
            Resource::DiskStore(store) => {
                let name = resource.name();
                let config = storage::disk_store(store);
                disk_stores.push(config.map_err(|reason| invalid(format!("DiskStore {name}: {reason}")))?);
                notices.extend(store.spec.storage.as_ref().map(|_| {
                    format!("DiskStore {name}: spec.storage is for the Kubernetes operator; here, use --disk-store-dir")
                }));
            }
            Resource::Region(region) => regions.push(region),
            Resource::GatewaySender(sender) => queues.push(queues::gateway_sender(sender, &view)?),
            Resource::AsyncEventQueue(queue) => queues.push(queues::async_event_queue(queue, &view)?),
            Resource::RedundancyZone(_) => {
                notices.push(skipped(resource, "start servers with --redundancy-zone"))
            }
            Resource::Rebalance(_) => notices.push(skipped(resource, "run `druzy rebalance`")),
            Resource::Backup(_) => notices.push(skipped(resource, "run `druzy backup`")),
        }
    }
    let regions = configure(&regions, &view)?;
    queues::check_apply(session, &regions, &queues).await?;
    let starts = [0, disk_stores.len(), disk_stores.len() + queues.len()];
    // A locator of a release without queues knows only the first.
    let request = if queues.is_empty() {
        Request::Apply { disk_stores, regions }
    } else {
        Request::ApplyWithQueues { disk_stores, queues, regions }
    };
    let outcomes = match ask(session, request).await? {
        Answer::Applied(outcomes) => outcomes,
        other => return Err(unexpected(&other)),
    };
    let [mut of_stores, mut of_queues, mut of_regions] = starts.map(|start| outcomes.iter().skip(start));
    let report = |resource: &Resource| {
        let applied = |outcome| match outcome {
            Some(&ApplyOutcome::Created) => Outcome::Created,
            Some(ApplyOutcome::Configured) => Outcome::Configured,
            Some(ApplyOutcome::Unchanged) | None => Outcome::Unchanged,
        };
        let outcome = match resource {
            Resource::CacheCluster(_) => Outcome::Unchanged,
            Resource::DiskStore(_) => applied(of_stores.next()),
            Resource::GatewaySender(_) | Resource::AsyncEventQueue(_) => applied(of_queues.next()),
            Resource::Region(_) => applied(of_regions.next()),
            Resource::RedundancyZone(_) | Resource::Rebalance(_) | Resource::Backup(_) => Outcome::Skipped,
        };
        Applied { kind: resource.kind().into(), name: resource.name().into(), outcome }
    };
    Ok(ApplyResponse { resources: resources.iter().map(report).collect(), notices })
}

fn skipped(resource: &Resource, instead: &str) -> String {
    let (kind, name) = (resource.kind(), resource.name());
    format!("{kind} {name} is skipped, since only the Kubernetes operator acts on it; here, {instead}")
}

/// Returns the notice to give about it.
fn check_cluster(cluster: &CacheCluster, view: &View) -> Result<String, ApiError> {
    let name = cluster.metadata.name.as_deref().unwrap_or_default();
    if cluster.spec.site_id != view.site_id {
        let message = format!(
            "CacheCluster {name}: spec.siteId is {}, but this cluster was founded with {} and cannot change",
            cluster.spec.site_id, view.site_id
        );
        return Err(ApiError::new(ErrorCode::EntityExists, message));
    }
    Ok(format!(
        "CacheCluster {name}: only siteId was checked. The other fields are for the Kubernetes operator, and do \
         not start, stop or change members here"
    ))
}

pub(super) fn named<'a>(view: &'a View, name: &str) -> Result<&'a catalog::Region, ApiError> {
    let found = view.declared_regions().find(|region| region.config.name == name);
    Ok(found.ok_or_else(|| not_found(format!("there is no Region {name}")))?)
}

/// The resource that a live region was made from.
pub(super) fn declared(region: &catalog::Region) -> Result<Region, ApiError> {
    serde_json::from_value(region.config.resource.clone()).map_err(|error| {
        let message = format!("Region {} was applied by a newer release: {error}", region.config.name);
        ApiError::new(ErrorCode::Error, message)
    })
}

fn with_status(cluster: &Cluster, live: &catalog::Region) -> Result<Region, ApiError> {
    let mut health = cluster.view.health(live);
    let is_deserted = cluster.is_deserted();
    if is_deserted {
        let buckets = live.config.layout.buckets();
        (health.unavailable, health.without_redundancy) = (buckets, buckets);
    }
    let missing = cluster.missing(live);
    let status = RegionStatus {
        buckets: Some(live.config.layout.buckets()),
        buckets_without_redundancy: Some(health.without_redundancy),
        // The leader knows more of the missing members than the view does.
        redundancy_shortfall: is_deserted
            .then(|| "no server answers the locators".into())
            .or_else(|| Missing::summary(missing))
            .or_else(|| cluster.view.redundancy_shortfall(live)),
        missing_members: missing
            .iter()
            .map(|one| one.name.clone())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect(),
        buckets_unavailable: Some(health.unavailable),
        buckets_lost: Some(u32::try_from(health.lost).unwrap_or(u32::MAX)),
        entries: Some(cluster.entries(live)),
        ..RegionStatus::default()
    };
    Ok(Region { status: Some(status), ..declared(live)? })
}

pub(super) async fn post(State(process): State<Process>, body: Body) -> Result<Json<ApplyResponse>, Failure> {
    let body = process.bodies().read(body, files::MAX_BYTES).await?;
    let resources =
        compute(body.bytes.len(), || files::read(&body.bytes)).map_err(|error| invalid(error.to_string()))?;
    if resources.is_empty() {
        return Err(invalid("the body holds no resources").into());
    }
    Ok(Json(apply(process.session(), &resources).await?))
}

pub(super) async fn list(State(process): State<Process>) -> Result<Json<Vec<Resource>>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    let regions = cluster.view.declared_regions().map(|region| with_status(&cluster, region));
    let mut regions = regions.collect::<Result<Vec<_>, _>>()?;
    regions.sort_by(|a, b| a.metadata.name.cmp(&b.metadata.name));
    let stores =
        cluster.view.disk_stores.values().map(|store| disk_stores::declared(store).map(Resource::DiskStore));
    let queues = cluster.view.queues.iter().map(|queue| queues::with_status(&cluster, queue));
    let all = stores.chain(queues).chain(regions.into_iter().map(|region| Ok(Resource::Region(region))));
    Ok(Json(all.collect::<Result<_, _>>()?))
}

pub(super) async fn get_region(
    State(process): State<Process>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Json<Region>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    Ok(Json(with_status(&cluster, named(&cluster.view, &name?)?)?))
}

pub(super) async fn destroy(session: &Session, region: &catalog::Region) -> Result<(), ApiError> {
    queues::check_destroy(session, region).await?;
    ask(session, Request::DestroyRegion { region: region.id }).await.map(drop)
}

pub(super) async fn delete_region(
    State(process): State<Process>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Json<Value>, Failure> {
    let (session, Path(name)) = (process.session(), name?);
    ask(session, Request::Sync).await?;
    destroy(session, named(&session.view(), &name)?).await?;
    Ok(Json(json!({"statusCode": "OK", "statusMessage": format!("Region {name} is destroyed")})))
}
