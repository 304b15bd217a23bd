//! Conditions, and the writing of a resource's status.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::api::{ApiResource, DynamicObject, Patch};
use kube::{Api, ResourceExt};
use serde_json::{Value, json};

use crate::context::{Context, Namespaced, now, server_side_apply};
use crate::kind::Kind;

pub const READY: &str = "Ready";
pub const REDUNDANT: &str = "Redundant";
pub const UP_TO_DATE: &str = "UpToDate";

/// A condition without its bookkeeping, so that planning needs no clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub holds: Option<bool>,
    pub reason: &'static str,
    pub message: String,
    /// It may take a person to end it.
    pub is_warning: bool,
}

impl Verdict {
    pub fn yes(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: Some(true), reason, message: message.into(), is_warning: false }
    }

    pub fn not_yet(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: Some(false), ..Self::yes(reason, message) }
    }

    pub fn no(reason: &'static str, message: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::not_yet(reason, message) }
    }

    pub fn unknown(reason: &'static str, message: impl Into<String>) -> Self {
        Self { holds: None, ..Self::yes(reason, message) }
    }

    pub fn is_yes(&self) -> bool {
        self.holds == Some(true)
    }

    /// Keeps the previous transition time while the answer stands, so that an unchanged status compares equal.
    fn condition(&self, name: &str, generation: Option<i64>, previous: &[Condition]) -> Condition {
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
                .map_or_else(|| Time(now()), |condition| condition.last_transition_time.clone()),
        }
    }
}

/// The status to store, unless it is the one that is stored.
pub fn changed<K: Kind>(
    object: &K,
    mut status: K::Status,
    verdicts: &[(&str, &Verdict)],
) -> Option<K::Status> {
    let condition = |&(name, verdict): &(&str, &Verdict)| {
        verdict.condition(name, object.meta().generation, object.conditions())
    };
    object.complete(&mut status, verdicts.iter().map(condition).collect());
    (object.stored_status() != Some(&status)).then_some(status)
}

/// Writes the status if it has changed, with an Event for each condition that has a new reason.
pub async fn publish<K: Kind>(
    context: &Context,
    object: &K,
    status: K::Status,
    verdicts: &[(&str, &Verdict)],
) -> kube::Result<()> {
    let Some(status) = changed(object, status, verdicts).map(|status| json!(status)) else { return Ok(()) };
    write(context, object, status).await?;
    let mut announced = Vec::new();
    for &(name, verdict) in verdicts {
        let is_old = object.conditions().iter().any(|old| old.type_ == name && old.reason == verdict.reason);
        // Each step of the work is announced as it is taken.
        let is_progress = name == UP_TO_DATE && !verdict.is_yes() && !verdict.is_warning;
        if !is_old && !is_progress && verdict.holds.is_some() && !announced.contains(&verdict.reason) {
            announced.push(verdict.reason);
            context.announce(object, name, verdict).await;
        }
    }
    Ok(())
}

/// Reports on a resource that this operator cannot read or accept, as when its definition is a newer release's.
pub async fn write_invalid(context: &Context, object: &impl Namespaced, problem: &str) -> kube::Result<()> {
    let stored = untyped_api(context, object).get(&object.name_any()).await?;
    // The rest of the status stays, since it is the operator's memory.
    let mut status = stored.data["status"].as_object().cloned().unwrap_or_default();
    let previous: Vec<Condition> =
        serde_json::from_value(stored.data["status"]["conditions"].clone()).unwrap_or_default();
    let (generation, verdict) = (object.meta().generation, Verdict::no("Invalid", problem));
    let conditions = vec![verdict.condition(READY, generation, &previous)];
    if conditions != previous {
        status.extend([
            ("observedGeneration".into(), json!(generation)),
            ("conditions".into(), json!(conditions)),
        ]);
        write(context, object, status.into()).await?;
        context.announce(object, READY, &verdict).await;
    }
    Ok(())
}

async fn write<K: Namespaced>(context: &Context, object: &K, status: Value) -> kube::Result<()> {
    context.note_write::<K>(&object.name_any(), "status");
    let patch = json!({
        "apiVersion": K::api_version(&()),
        "kind": K::kind(&()),
        // The uid keeps the status off a newer object of the same name.
        "metadata": {"uid": object.uid()},
        "status": status,
    });
    let api = untyped_api(context, object);
    api.patch_status(&object.name_any(), &server_side_apply(), &Patch::Apply(patch)).await.map(drop)
}

/// An API that can also read and patch objects that do not decode as their kind.
pub fn untyped_api<K: Namespaced>(context: &Context, object: &K) -> Api<DynamicObject> {
    let namespace = object.namespace().unwrap_or_default();
    Api::namespaced_with(context.client.clone(), &namespace, &ApiResource::erase::<K>(&()))
}

#[cfg(test)]
mod tests {
    use k8s_openapi::jiff::Timestamp;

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
