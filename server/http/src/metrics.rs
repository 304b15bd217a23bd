//! `/metrics`, in Prometheus' text format.

use std::collections::BTreeMap;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use druzy_codec::json::JsonTypes;
use druzy_grid::Grid;
use druzy_peer::catalog::{DefinitionKind, View};
use prometheus::proto::{LabelPair, MetricFamily};
use prometheus::{Gauge, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder};

use crate::{Process, Role};

pub(crate) async fn export(State(process): State<Process>) -> Response {
    match gather(&process).and_then(|families| TextEncoder::new().encode_to_string(&families)) {
        Ok(text) => ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

fn gather(process: &Process) -> prometheus::Result<Vec<MetricFamily>> {
    let registry = Registry::new();
    add_gauge(&registry, "druzy_ready", "1 while /readyz answers 200.", process.is_ready().into())?;
    let view = process.session().view();
    if process.role() != Role::Server && view.version > 0 {
        add_catalog(&registry, &view)?;
    }
    let mut families = registry.gather();
    families.extend(match process.servers() {
        [only] => only.gather_metrics(),
        several => merge(several),
    });
    families.retain(|family| !family.get_metric().is_empty());
    Ok(families)
}

fn add_catalog(registry: &Registry, view: &View) -> prometheus::Result<()> {
    add_gauge(registry, "druzy_catalog_version", "Grows with every change to the catalog.", view.version)?;
    add_gauge(
        registry,
        "druzy_catalog_regions",
        "Regions in the catalog.",
        view.declared_regions().count() as u64,
    )?;
    let pdx_types = view.definitions.iter().filter(|definition| definition.kind == DefinitionKind::PdxType);
    add_gauge(
        registry,
        "druzy_catalog_pdx_types",
        "Registered PDX types.",
        pdx_types.clone().count() as u64,
    )?;
    let mut json_types = JsonTypes::default();
    pdx_types.for_each(|definition| json_types.add(&definition.identity.0, &definition.content.0));
    let spent =
        Gauge::new("druzy_catalog_json_budget_ratio", "From 1, REST stores new shapes of JSON as maps.")?;
    spent.set(json_types.share_of(JsonTypes::BUDGET));
    registry.register(Box::new(spent))?;
    let servers =
        IntGaugeVec::new(Opts::new("druzy_catalog_servers", "Servers in the catalog."), &["state"])?;
    let up = view.servers_up().count();
    for (state, count) in [("up", up), ("down", view.servers.len() - up)] {
        servers.get_metric_with_label_values(&[state])?.set(count as i64);
    }
    registry.register(Box::new(servers))
}

fn add_gauge(registry: &Registry, name: &str, help: &str, value: u64) -> prometheus::Result<()> {
    let gauge = IntGauge::new(name, help)?;
    gauge.set(value as i64);
    registry.register(Box::new(gauge))
}

/// The format allows each family once, so the servers' series are joined and told apart by a label.
fn merge(servers: &[Grid]) -> Vec<MetricFamily> {
    let mut merged: BTreeMap<String, MetricFamily> = BTreeMap::new();
    for server in servers {
        let mut label = LabelPair::default();
        label.set_name("server".into());
        label.set_value(server.info().name.clone());
        for mut family in server.gather_metrics() {
            let all_series = family.take_metric();
            let joined = merged.entry(family.name().to_owned()).or_insert(family);
            for mut series in all_series {
                let mut labels = series.take_label();
                labels.push(label.clone());
                series.set_label(labels);
                joined.mut_metric().push(series);
            }
        }
    }
    merged.into_values().collect()
}
