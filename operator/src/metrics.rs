//! The operator's own `/metrics` and `/healthz`.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use kube::ResourceExt;
use kube::runtime::reflector::Store;
use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TEXT_FORMAT,
    TextEncoder,
};

use crate::controller::Guarded;
use crate::kind::Reconcile;

type Exporter = Box<dyn Fn(&Metrics) + Send>;

pub struct Metrics {
    registry: Registry,
    kinds: &'static [&'static str],
    step_names: &'static [&'static str],
    leader: IntGauge,
    durations: HistogramVec,
    errors: IntCounterVec,
    writes: IntCounterVec,
    steps: IntCounterVec,
    conditions: IntGaugeVec,
    pub backup_success: IntGaugeVec,
    pub backup_due: IntGaugeVec,
    /// Gauges of resources are set afresh for each scrape, so that they go when their resources do.
    exporters: Mutex<Vec<Exporter>>,
}

impl Metrics {
    pub fn new(kinds: &'static [&str], step_names: &'static [&str]) -> prometheus::Result<Self> {
        let registry = Registry::new();
        let options = |name: &str, help: &str| Opts::new(format!("druzy_operator_{name}"), help);
        let counter =
            |name, help, label| registered(&registry, IntCounterVec::new(options(name, help), &[label])?);
        let gauge = |name, help, labels: &[&str]| {
            registered(&registry, IntGaugeVec::new(options(name, help), labels)?)
        };
        let durations =
            HistogramOpts::from(options("reconcile_duration_seconds", "Time taken to reconcile a resource"));
        let resource = ["resource_namespace", "name"];
        Ok(Self {
            kinds,
            step_names,
            leader: registered(
                &registry,
                IntGauge::with_opts(options("leader", "1 on the replica that holds the Lease"))?,
            )?,
            durations: registered(&registry, HistogramVec::new(durations, &["kind"])?)?,
            errors: counter("reconcile_errors_total", "Reconciliations that failed", "kind")?,
            writes: counter(
                "api_writes_total",
                "Writes sent to the Kubernetes API, apart from the Lease",
                "kind",
            )?,
            steps: counter("steps_total", "Steps taken on clusters", "step")?,
            conditions: gauge(
                "condition",
                "1 if the condition is True",
                &["kind", resource[0], resource[1], "condition"],
            )?,
            backup_success: gauge(
                "backup_last_success_timestamp_seconds",
                "When the last backup was complete",
                &resource,
            )?,
            backup_due: gauge(
                "backup_next_timestamp_seconds",
                "When a scheduled backup is or was due",
                &resource,
            )?,
            exporters: Mutex::default(),
            registry,
        })
    }

    /// Counters start at zero, so that a first increase shows as one.
    pub fn take_the_lead(&self) {
        self.leader.set(1);
        for kind in self.kinds {
            self.durations.with_label_values(&[kind]);
            self.errors.with_label_values(&[kind]);
            self.writes.with_label_values(&[kind]);
        }
        for step in self.step_names {
            self.steps.with_label_values(&[step]);
        }
    }

    pub fn record_pass(&self, kind: &str, duration: Duration, succeeded: bool) {
        self.durations.with_label_values(&[kind]).observe(duration.as_secs_f64());
        self.errors.with_label_values(&[kind]).inc_by(u64::from(!succeeded));
    }

    pub fn record_write(&self, kind: &str) {
        self.writes.with_label_values(&[kind]).inc();
    }

    pub fn record_step(&self, step: &str) {
        self.steps.with_label_values(&[step]).inc();
    }

    pub fn export<K: Reconcile>(&self, objects: Store<Guarded<K>>) {
        let exporter = move |metrics: &Self| {
            for guarded in objects.state() {
                let (kind, namespace, name) =
                    (K::kind(&()), guarded.namespace().unwrap_or_default(), guarded.name_any());
                let set = |condition: &str, holds: bool| {
                    metrics
                        .conditions
                        .with_label_values(&[&*kind, &namespace, &name, condition])
                        .set(holds.into());
                };
                let Ok(object) = &guarded.0 else {
                    set(crate::status::READY, false);
                    continue;
                };
                object
                    .conditions()
                    .iter()
                    .for_each(|condition| set(&condition.type_, condition.status == "True"));
                object.export(metrics);
            }
        };
        self.exporters.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(exporter));
    }

    fn scrape(&self) -> prometheus::Result<String> {
        let exporters = self.exporters.lock().unwrap_or_else(PoisonError::into_inner);
        [&self.conditions, &self.backup_success, &self.backup_due].into_iter().for_each(IntGaugeVec::reset);
        exporters.iter().for_each(|exporter| exporter(self));
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }

    pub fn routes(self: Arc<Self>) -> Router {
        let scrape = async move || match self.scrape() {
            Ok(text) => Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text)),
            Err(error) => Err((StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
        };
        Router::new().route("/healthz", get(async || "ok\n")).route("/metrics", get(scrape))
    }
}

fn registered<M: Collector + Clone + 'static>(registry: &Registry, metric: M) -> prometheus::Result<M> {
    registry.register(Box::new(metric.clone())).map(|()| metric)
}
