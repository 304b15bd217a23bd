//! What every controller shares: clients, and the record of what it writes.

use std::sync::Arc;

use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::events::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::api::{PatchParams, PostParams};
use kube::core::ObjectMeta;
use kube::{Api, Resource};

use crate::management::Connector;
use crate::metrics::Metrics;
use crate::names;
use crate::nodes::Nodes;
use crate::queue::Pace;
use crate::status::Verdict;

/// Kubernetes refuses a longer one.
const MAX_EVENT_BYTES: usize = 1024;

pub struct Context {
    pub client: kube::Client,
    pub connector: Connector,
    pub metrics: Arc<Metrics>,
    pub pace: Pace,
    pub nodes: Option<Nodes>,
    pub default_image: String,
}

pub trait Namespaced: Resource<DynamicType = (), Scope = NamespaceResourceScope> {}

impl<K: Resource<DynamicType = (), Scope = NamespaceResourceScope>> Namespaced for K {}

impl Context {
    /// The API for the objects in the namespace of `neighbour`.
    pub fn beside<K: Namespaced>(&self, neighbour: &impl Resource) -> Api<K> {
        Api::namespaced(self.client.clone(), neighbour.meta().namespace.as_deref().unwrap_or_default())
    }

    /// `None` is every namespace.
    pub fn within<K: Namespaced>(&self, scope: Option<&str>) -> Api<K> {
        scope.map_or_else(|| Api::all(self.client.clone()), |name| Api::namespaced(self.client.clone(), name))
    }

    /// Counts and logs a write to Kubernetes that is about to be made.
    pub fn note_write<K: Namespaced>(&self, name: &str, what: &str) {
        let kind = K::kind(&());
        tracing::info!(%kind, name, "writing {what}");
        self.metrics.record_write(&kind);
    }

    /// An Event that cannot be written is not worth failing a pass for.
    pub async fn announce(&self, object: &impl Namespaced, action: &str, verdict: &Verdict) {
        let Verdict { reason, message, is_warning, .. } = verdict;
        // Each is an object of its own, since a series of them would keep only the first message.
        let event = Event {
            metadata: ObjectMeta {
                generate_name: Some(format!("{}-", names::MANAGER)),
                ..Default::default()
            },
            regarding: Some(object.object_ref(&())),
            type_: Some(if *is_warning { "Warning" } else { "Normal" }.into()),
            reason: Some((*reason).into()),
            note: Some(message[..message.floor_char_boundary(MAX_EVENT_BYTES)].into()),
            action: Some(action.into()),
            event_time: Some(MicroTime(Timestamp::now())),
            reporting_controller: Some(names::MANAGER.into()),
            reporting_instance: Some(names::MANAGER.into()),
            ..Default::default()
        };
        tracing::info!(reason, "{message}");
        self.metrics.record_write("Event");
        if let Err(error) = self.beside::<Event>(object).create(&PostParams::default(), &event).await {
            tracing::warn!(%error, "an Event was not recorded");
        }
    }
}

pub fn server_side_apply() -> PatchParams {
    PatchParams::apply(names::MANAGER).force()
}

pub fn now() -> Timestamp {
    in_whole_seconds(Timestamp::now())
}

/// As Kubernetes stores times, so that a status compares equal to itself when it is read back.
pub fn in_whole_seconds(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}
