//! Turns GatewaySenders and AsyncEventQueues into what the engine needs.

use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::{
    self as crds, AsyncEventQueue, Destination, GatewaySender, Invalid, QueueSettings, RegionSpec, Resource,
    kept_metadata,
};
use druzy_oql::{Condition, Projection};
use druzy_peer::Address;
use druzy_peer::catalog::{
    Consumer, DiskUse, ListenerConfig, OrderPolicy, QueueConfig, QueueId, QueueKind, RemoteSite, Sink,
    TableMode, View,
};

use super::declared;
use crate::management::invalid;

pub fn gateway_sender(sender: &GatewaySender, view: &View) -> Result<QueueConfig, ApiError> {
    let kept =
        GatewaySender { metadata: kept_metadata(&sender.metadata), spec: sender.spec.clone(), status: None };
    let remote = sender.spec.remote_host_and_port().map(|(host, port)| {
        Consumer::Site(RemoteSite { site_id: sender.spec.remote_site_id, address: Address::new(host, port) })
    });
    configure(&Resource::GatewaySender(kept), sender.spec.queue(), remote, view)
}

pub fn async_event_queue(queue: &AsyncEventQueue, view: &View) -> Result<QueueConfig, ApiError> {
    let kept =
        AsyncEventQueue { metadata: kept_metadata(&queue.metadata), spec: queue.spec.clone(), status: None };
    configure(&Resource::AsyncEventQueue(kept), queue.spec.queue(), listener(queue), view)
}

/// In order, so that listing the same queues differently changes nothing in the engine.
pub fn named_by(spec: &RegionSpec) -> Vec<QueueId> {
    let lists = [(QueueKind::Gateway, &spec.gateway_senders), (QueueKind::Async, &spec.async_event_queues)];
    let ids = lists
        .into_iter()
        .flat_map(|(kind, names)| names.iter().map(move |name| QueueId { kind, name: name.clone() }));
    let mut ids: Vec<_> = ids.collect();
    ids.sort();
    ids
}

fn configure(
    resource: &Resource,
    settings: QueueSettings<'_>,
    consumer: Result<Consumer, Invalid>,
    view: &View,
) -> Result<QueueConfig, ApiError> {
    let complaint = |reason: Invalid| format!("{} {}: {reason}", resource.kind(), resource.name());
    let config = consumer.and_then(|consumer| config_of(resource, settings, consumer));
    let config = config.map_err(|reason| invalid(complaint(reason)))?;
    let update = match (resource, view.queue(&config.id()).map(|live| declared(live)).transpose()?) {
        (Resource::GatewaySender(new), Some(Resource::GatewaySender(live))) => new.validate_update(&live),
        (Resource::AsyncEventQueue(new), Some(Resource::AsyncEventQueue(live))) => new.validate_update(&live),
        _ => Ok(()),
    };
    update.map_err(|reason| ApiError::new(ErrorCode::EntityExists, complaint(reason)))?;
    Ok(config)
}

fn config_of(
    resource: &Resource,
    settings: QueueSettings<'_>,
    consumer: Consumer,
) -> Result<QueueConfig, Invalid> {
    let filter = settings.filter.map(Condition::compile).transpose();
    filter.map_err(|error| Invalid::new("spec.filter", error.to_string()))?;
    Ok(QueueConfig {
        name: resource.name().into(),
        consumer,
        parallel: settings.parallel,
        batch_size: settings.batch_size,
        batch_interval: settings.batch_interval()?,
        conflation: settings.enable_batch_conflation,
        disk: DiskUse {
            store: settings.disk_store.into(),
            persistent: settings.enable_persistence,
            synchronous: settings.disk_synchronous,
        },
        max_memory: settings.maximum_memory_bytes()?,
        dispatchers: settings.dispatcher_threads,
        order: match settings.order_policy {
            crds::OrderPolicy::Key => OrderPolicy::Key,
            crds::OrderPolicy::Thread => OrderPolicy::Thread,
            crds::OrderPolicy::Partition => OrderPolicy::Partition,
        },
        filter: settings.filter.map(Into::into),
        paused: settings.paused,
        resource: serde_json::to_value(resource).map_err(|error| Invalid::new("", error.to_string()))?,
    })
}

fn listener(AsyncEventQueue { spec, .. }: &AsyncEventQueue) -> Result<Consumer, Invalid> {
    let projection = spec.projection.as_deref().map(Projection::compile).transpose();
    projection.map_err(|error| Invalid::new("spec.projection", error.to_string()))?;
    let sink = match spec.listener.destination()? {
        Destination::Http(http) => {
            Sink::Http { url: http.url.clone(), bearer_token_env: http.bearer_token_env.clone() }
        }
        Destination::Postgres(postgres) => Sink::Postgres {
            url: postgres.url.clone(),
            table: postgres.table.clone(),
            mode: match postgres.mode {
                crds::TableMode::Mirror => TableMode::Mirror,
                crds::TableMode::Log => TableMode::Log,
            },
            password_env: postgres.password_env.clone(),
        },
    };
    Ok(Consumer::Listener(ListenerConfig {
        sink,
        timeout: spec.listener.batch_timeout()?,
        forward_expiration_destroy: spec.forward_expiration_destroy,
        projection: spec.projection.clone(),
    }))
}
