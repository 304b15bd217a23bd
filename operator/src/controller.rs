//! The loop that every kind shares: watching, pacing, finalizers, and objects that cannot be read.

use std::sync::Arc;
use std::time::{Duration, Instant};

use druzy_crds::CacheCluster;
use futures::StreamExt;
use kube::api::{Patch, PatchParams};
use kube::core::DeserializeGuard;
use kube::runtime::controller::{self, Action};
use kube::runtime::reflector::ObjectRef;
use kube::runtime::{Controller, watcher};
use kube::{Resource, ResourceExt};
use serde_json::json;

use crate::context::{Context, Namespaced};
use crate::kind::Reconcile;
use crate::status;

/// A cluster's own state cannot be watched, so it is polled: sooner while something is awaited.
const POLL_SETTLED: Duration = Duration::from_secs(10);
const POLL_WAITING: Duration = Duration::from_secs(2);
const AFTER_A_CHANGE: Duration = Duration::from_millis(300);

/// The Kubernetes client has no deadline of its own, and a stuck pass would block its resource for good.
const PASS_DEADLINE: Duration = Duration::from_secs(90);

/// One object that does not decode would otherwise break the watch of its whole kind.
pub type Guarded<K> = DeserializeGuard<K>;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Kubernetes(#[from] kube::Error),
    #[error("gave up after {PASS_DEADLINE:?}")]
    Deadline,
}

/// Runs a kind whose objects are looked at again whenever their CacheCluster changes.
pub async fn run_dependent<K: Reconcile>(context: Arc<Context>, scope: Option<&str>) {
    let controller = Controller::new(context.within::<Guarded<K>>(scope), watcher::Config::default());
    let objects = controller.store();
    let dependents = move |cluster: Guarded<CacheCluster>| {
        let belongs = |object: &K| {
            object.meta().namespace == cluster.meta().namespace
                && object.cluster_name() == cluster.meta().name.as_deref()
        };
        let members = objects.state().into_iter().filter(|object| object.0.as_ref().is_ok_and(belongs));
        members.map(|object| ObjectRef::from_obj(&*object)).collect::<Vec<_>>()
    };
    run(controller.watches(context.within(scope), watcher::Config::default(), dependents), context).await;
}

pub async fn run<K: Reconcile>(controller: Controller<Guarded<K>>, context: Arc<Context>) {
    context.metrics.export(controller.store());
    let log_failure = async |result| match result {
        Ok(_) | Err(controller::Error::ObjectNotFound(_)) => {}
        Err(error) => tracing::warn!(kind = %K::kind(&()), "{error}"),
    };
    controller
        .with_config(controller::Config::default().concurrency(16).debounce(Duration::from_millis(200)))
        .run(measured_pass, |_, _, _| poll_again(false), context)
        .for_each(log_failure)
        .await;
}

async fn measured_pass<K: Reconcile>(
    cached: Arc<Guarded<K>>,
    context: Arc<Context>,
) -> Result<Action, Error> {
    let started = Instant::now();
    let result = match tokio::time::timeout(PASS_DEADLINE, pass(&context, &cached)).await {
        Ok(result) => result.map_err(Error::from),
        Err(_) => Err(Error::Deadline),
    };
    context.metrics.record_pass(&K::kind(&()), started.elapsed(), result.is_ok());
    result
}

async fn pass<K: Reconcile>(context: &Context, cached: &Guarded<K>) -> kube::Result<Action> {
    let fresh;
    let guarded = if K::REMEMBERS {
        fresh = context.beside::<Guarded<K>>(cached).get_opt(&cached.name_any()).await?;
        let Some(fresh) = &fresh else { return Ok(Action::await_change()) };
        fresh
    } else {
        cached
    };
    let problem = match (&guarded.0, guarded.meta().deletion_timestamp.is_some()) {
        (_, true) if !holds_finalizer::<K>(guarded) => return Ok(Action::await_change()),
        // Its deletion policy cannot be read, and keeping the data is the safe guess.
        (Err(_), true) => return set_finalizer::<K>(context, guarded, false).await,
        (Err(problem), false) => problem.error.clone(),
        (Ok(object), is_deleted) => match object.check() {
            Err(invalid) if !is_deleted => invalid.to_string(),
            _ => return object.reconcile(context).await,
        },
    };
    status::write_invalid(context, guarded, &problem).await?;
    Ok(Action::await_change())
}

pub fn holds_finalizer<K: Reconcile>(object: &impl Resource) -> bool {
    object.finalizers().iter().any(|finalizer| Some(finalizer.as_str()) == K::FINALIZER)
}

/// The edit brings another pass, so this waits for one.
pub async fn set_finalizer<K: Reconcile>(
    context: &Context,
    object: &impl Namespaced,
    is_held: bool,
) -> kube::Result<Action> {
    let mut finalizers = object.finalizers().to_vec();
    finalizers.retain(|finalizer| Some(finalizer.as_str()) != K::FINALIZER);
    finalizers.extend(K::FINALIZER.filter(|_| is_held).map(String::from));
    if finalizers != object.finalizers() {
        context.note_write::<K>(&object.name_any(), "finalizers");
        // The version makes this fail rather than drop a finalizer that someone else has just added.
        let patch =
            json!({"metadata": {"resourceVersion": object.resource_version(), "finalizers": finalizers}});
        let api = status::untyped_api(context, object);
        api.patch(&object.name_any(), &PatchParams::default(), &Patch::Merge(patch)).await?;
    }
    Ok(Action::await_change())
}

pub fn poll_again(is_settled: bool) -> Action {
    Action::requeue(if is_settled { POLL_SETTLED } else { POLL_WAITING })
}

/// The next pass sees the result of what this one did.
pub fn look_again() -> Action {
    Action::requeue(AFTER_A_CHANGE)
}
