//! Conditions, and the writing of a resource's status.

use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use k8s_openapi::jiff::Timestamp;
use kube::api::{ApiResource, DynamicObject, Patch};
use kube::{Api, Resource, ResourceExt};
use serde::Serialize;
use serde_json::json;

use crate::context::{Context, server_side_apply};

pub const READY: &str = "Ready";

/// A condition without its bookkeeping, so that planning needs no clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub holds: Option<bool>,
    pub reason: &'static str,
    pub message: String,
}

impl Verdict {
    pub fn yes(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: Some(true), reason, message: message.into() }
    }

    pub fn no(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: Some(false), reason, message: message.into() }
    }

    pub fn unknown(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: None, reason, message: message.into() }
    }

    pub fn is_yes(&self) -> bool {
        self.holds == Some(true)
    }

    /// Keeps the previous transition time while the answer stands, so that an unchanged status compares equal.
    pub fn condition(&self, name: &str, generation: Option<i64>, previous: &[Condition]) -> Condition {
        let status = match self.holds {
            Some(true) => "True",
            Some(false) => "False",
            None => "Unknown",
        };
        let standing =
            previous.iter().find(|condition| condition.type_ == name && condition.status == status);
        Condition {
            type_: name.into(),
            status: status.into(),
            reason: self.reason.into(),
            message: self.message.clone(),
            observed_generation: generation,
            last_transition_time: standing
                .map_or_else(|| Time(Timestamp::now()), |condition| condition.last_transition_time.clone()),
        }
    }
}

pub async fn write<K>(context: &Context, object: &K, status: &impl Serialize) -> kube::Result<()>
where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>,
{
    context.note_write(object, "status");
    let patch = json!({
        "apiVersion": K::api_version(&()),
        "kind": K::kind(&()),
        // The uid keeps the status off a newer object of the same name.
        "metadata": {"uid": object.uid()},
        "status": status,
    });
    untyped_api(context, object)
        .patch_status(&object.name_any(), &server_side_apply(), &Patch::Apply(patch))
        .await?;
    Ok(())
}

/// Reports on a resource that this operator cannot read or accept, as when its definition is a newer release's.
pub async fn write_invalid<K>(context: &Context, object: &K, problem: &str) -> kube::Result<()>
where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>,
{
    let stored = untyped_api(context, object).get(&object.name_any()).await?;
    let previous: Vec<Condition> =
        serde_json::from_value(stored.data["status"]["conditions"].clone()).unwrap_or_default();
    let generation = object.meta().generation;
    let conditions = vec![Verdict::no("Invalid", problem).condition(READY, generation, &previous)];
    if conditions == previous {
        return Ok(());
    }
    write(context, object, &json!({"observedGeneration": generation, "conditions": conditions})).await
}

/// An API that can also read and patch objects that do not decode as their kind.
pub fn untyped_api<K>(context: &Context, object: &K) -> Api<DynamicObject>
where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>,
{
    let namespace = object.namespace().unwrap_or_default();
    Api::namespaced_with(context.client.clone(), &namespace, &ApiResource::erase::<K>(&()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_transition_time_moves_only_with_the_answer() {
        let mut before = Verdict::no("Waiting", "").condition(READY, Some(1), &[]);
        before.last_transition_time = Time(Timestamp::UNIX_EPOCH);
        let previous = [before.clone()];
        assert_eq!(Verdict::no("Waiting", "").condition(READY, Some(1), &previous), before);
        let reworded = Verdict::no("Other", "text").condition(READY, Some(2), &previous);
        assert_eq!(reworded.last_transition_time, before.last_transition_time);
        let flipped = Verdict::yes("Done", "").condition(READY, Some(2), &previous);
        assert_ne!(flipped.last_transition_time, before.last_transition_time);
    }
}
