//! The CustomResourceDefinitions, as the YAML files and the reference page that are kept in the repository.

use std::io;
use std::path::PathBuf;

use kube::CustomResourceExt;
use serde_json::{Value, json};

use crate::{
    AsyncEventQueue, Backup, CacheCluster, DiskStore, GatewaySender, Rebalance, RedundancyZone, Region,
    files, reference, region_storage,
};

const HEADER: &str = "# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.\n";

/// Fields whose contents are Kubernetes' own types. Their descriptions would be most of the file.
pub(crate) const KUBERNETES_FIELDS: [&str; 7] = [
    "affinity",
    "conditions",
    "env",
    "imagePullSecrets",
    "resources",
    "tolerations",
    "topologySpreadConstraints",
];

/// Each generated file: its path from the repository's root, and its text.
pub fn generated_files() -> io::Result<Vec<(PathBuf, String)>> {
    let definitions = definitions()?;
    let mut generated = vec![("docs/reference.md".into(), reference::page(&definitions))];
    let mut all = HEADER.to_owned();
    for definition in &definitions {
        let name = definition["metadata"]["name"].as_str().unwrap_or_default();
        let yaml = files::to_yaml(definition)?;
        all += &format!("---\n{yaml}");
        for folder in ["crds/yaml", "charts/druzy/definitions"] {
            generated.push((PathBuf::from(format!("{folder}/{name}.yaml")), format!("{HEADER}{yaml}")));
        }
    }
    generated.push(("manifests/install/definitions.yaml".into(), all));
    Ok(generated)
}

fn definitions() -> io::Result<Vec<Value>> {
    let mut region = serde_json::to_value(Region::crd())?;
    let schema = &mut region["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
    if let Some(rules) = schema["properties"]["spec"]["x-kubernetes-validations"].as_array_mut() {
        rules.extend(region_storage::rules().iter().map(|rule| json!(rule)));
    }
    let mut definitions = vec![
        serde_json::to_value(CacheCluster::crd())?,
        serde_json::to_value(RedundancyZone::crd())?,
        region,
        serde_json::to_value(DiskStore::crd())?,
        serde_json::to_value(GatewaySender::crd())?,
        serde_json::to_value(AsyncEventQueue::crd())?,
        serde_json::to_value(Rebalance::crd())?,
        serde_json::to_value(Backup::crd())?,
    ];
    for definition in &mut definitions {
        // Deleting a definition deletes every resource of its kind, so `helm uninstall` must not.
        definition["metadata"]["annotations"] = json!({"helm.sh/resource-policy": "keep"});
        tidy(&mut definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"], true);
    }
    Ok(definitions)
}

fn tidy(schema: &mut Value, describe_children: bool) {
    let Some(schema) = schema.as_object_mut() else { return };
    // The API server warns about formats that it does not know; the bounds say the same.
    if schema.get("format").and_then(Value::as_str).is_some_and(|format| format.starts_with("uint")) {
        schema.shift_remove("format");
    }
    // A null in a field that is not nullable is dropped, so rules see it as absent, as the Rust types do.
    schema.shift_remove("nullable");
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
    for (keyword, value) in schema {
        let children = match (keyword.as_str(), value) {
            ("properties", Value::Object(fields)) => {
                fields.iter_mut().map(|(name, field)| (name.as_str(), field)).collect()
            }
            ("items" | "additionalProperties", child) => vec![("", child)],
            _ => Vec::new(),
        };
        for (name, child) in children {
            if !describe_children && let Some(child) = child.as_object_mut() {
                child.shift_remove("description");
            }
            tidy(child, describe_children && !KUBERNETES_FIELDS.contains(&name));
        }
    }
}
