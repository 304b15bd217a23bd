//! The operator's own `/metrics` and `/healthz`.

use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus::{HistogramOpts, HistogramVec, IntCounterVec, Opts, Registry, TEXT_FORMAT, TextEncoder};

pub struct Metrics {
    registry: Registry,
    durations: HistogramVec,
    errors: IntCounterVec,
    writes: IntCounterVec,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let counter = |name, help| IntCounterVec::new(Opts::new(name, help), &["kind"]);
        let metrics = Self {
            registry: Registry::new(),
            durations: HistogramVec::new(
                HistogramOpts::new(
                    "druzy_operator_reconcile_duration_seconds",
                    "Time taken to reconcile a resource",
                ),
                &["kind"],
            )?,
            errors: counter("druzy_operator_reconcile_errors_total", "Reconciliations that failed")?,
            writes: counter("druzy_operator_api_writes_total", "Writes sent to the Kubernetes API")?,
        };
        metrics.registry.register(Box::new(metrics.durations.clone()))?;
        metrics.registry.register(Box::new(metrics.errors.clone()))?;
        metrics.registry.register(Box::new(metrics.writes.clone()))?;
        Ok(metrics)
    }

    pub fn record_pass(&self, kind: &str, duration: Duration, succeeded: bool) {
        self.durations.with_label_values(&[kind]).observe(duration.as_secs_f64());
        self.errors.with_label_values(&[kind]).inc_by(u64::from(!succeeded));
    }

    pub fn record_write(&self, kind: &str) {
        self.writes.with_label_values(&[kind]).inc();
    }

    pub fn routes(&self) -> Router {
        let registry = self.registry.clone();
        let scrape = async move || match TextEncoder::new().encode_to_string(&registry.gather()) {
            Ok(text) => Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text)),
            Err(error) => Err((StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
        };
        Router::new().route("/healthz", get(async || "ok\n")).route("/metrics", get(scrape))
    }
}
