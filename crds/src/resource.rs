use kube::core::ObjectMeta;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::{
    API_VERSION, AsyncEventQueue, Backup, CacheCluster, DiskStore, GatewaySender, Invalid, Rebalance,
    RedundancyZone, Region,
};

const KINDS: &str =
    "CacheCluster, RedundancyZone, Region, DiskStore, GatewaySender, AsyncEventQueue, Rebalance or Backup";

/// Any resource. Deserializing one refuses unknown fields and validates it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[expect(clippy::large_enum_variant, reason = "resources are few, and matching on a Box is clumsy")]
pub enum Resource {
    CacheCluster(CacheCluster),
    DiskStore(DiskStore),
    Region(Region),
    GatewaySender(GatewaySender),
    AsyncEventQueue(AsyncEventQueue),
    RedundancyZone(RedundancyZone),
    Rebalance(Rebalance),
    Backup(Backup),
}

impl Resource {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::CacheCluster(_) => "CacheCluster",
            Self::DiskStore(_) => "DiskStore",
            Self::Region(_) => "Region",
            Self::GatewaySender(_) => "GatewaySender",
            Self::AsyncEventQueue(_) => "AsyncEventQueue",
            Self::RedundancyZone(_) => "RedundancyZone",
            Self::Rebalance(_) => "Rebalance",
            Self::Backup(_) => "Backup",
        }
    }

    /// `metadata.name`.
    pub fn name(&self) -> &str {
        self.metadata().name.as_deref().unwrap_or_default()
    }

    pub fn metadata(&self) -> &ObjectMeta {
        match self {
            Self::CacheCluster(cluster) => &cluster.metadata,
            Self::DiskStore(store) => &store.metadata,
            Self::Region(region) => &region.metadata,
            Self::GatewaySender(sender) => &sender.metadata,
            Self::AsyncEventQueue(queue) => &queue.metadata,
            Self::RedundancyZone(zone) => &zone.metadata,
            Self::Rebalance(rebalance) => &rebalance.metadata,
            Self::Backup(backup) => &backup.metadata,
        }
    }

    /// The CacheCluster that this is, or says that it belongs to.
    pub fn cluster(&self) -> Option<&str> {
        match self {
            Self::CacheCluster(_) => Some(self.name()),
            Self::DiskStore(store) => store.spec.cluster.as_deref(),
            Self::Region(region) => region.spec.cluster.as_deref(),
            Self::GatewaySender(sender) => sender.spec.cluster.as_deref(),
            Self::AsyncEventQueue(queue) => queue.spec.cluster.as_deref(),
            Self::RedundancyZone(zone) => zone.spec.cluster.as_deref(),
            Self::Rebalance(rebalance) => rebalance.spec.cluster.as_deref(),
            Self::Backup(backup) => backup.spec.cluster.as_deref(),
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        match self {
            Self::CacheCluster(cluster) => cluster.validate(),
            Self::DiskStore(store) => store.validate(),
            Self::Region(region) => region.validate(),
            Self::GatewaySender(sender) => sender.validate(),
            Self::AsyncEventQueue(queue) => queue.validate(),
            Self::RedundancyZone(zone) => zone.validate(),
            Self::Rebalance(rebalance) => rebalance.validate(),
            Self::Backup(backup) => backup.validate(),
        }
    }

    pub(crate) fn from_value(mut value: Value) -> Result<Self, Invalid> {
        let Some(fields) = value.as_object_mut() else {
            return Err(Invalid::new("", "expected a resource, with apiVersion, kind, metadata and spec"));
        };
        let (api_version, kind) = (fields.remove("apiVersion"), fields.remove("kind"));
        if api_version.as_ref().and_then(Value::as_str) != Some(API_VERSION) {
            return Err(unexpected("apiVersion", api_version, API_VERSION));
        }
        // Each of their fields has a default.
        if kind.as_ref().is_some_and(|kind| kind == "DiskStore" || kind == "RedundancyZone")
            && fields.get("spec").is_none_or(Value::is_null)
        {
            fields.insert("spec".into(), json!({}));
        }
        let resource = match kind.as_ref().and_then(Value::as_str) {
            Some("CacheCluster") => Self::CacheCluster(decode(value)?),
            Some("DiskStore") => Self::DiskStore(decode(value)?),
            Some("Region") => Self::Region(decode(value)?),
            Some("GatewaySender") => Self::GatewaySender(decode(value)?),
            Some("AsyncEventQueue") => Self::AsyncEventQueue(decode(value)?),
            Some("RedundancyZone") => Self::RedundancyZone(decode(value)?),
            Some("Rebalance") => Self::Rebalance(decode(value)?),
            Some("Backup") => Self::Backup(decode(value)?),
            _ => return Err(unexpected("kind", kind, KINDS)),
        };
        resource.validate()?;
        Ok(resource)
    }
}

/// What a cluster keeps. What Kubernetes adds, such as resourceVersion, would make every apply look like a change.
pub fn kept_metadata(metadata: &ObjectMeta) -> ObjectMeta {
    let ObjectMeta { name, namespace, labels, annotations, .. } = metadata.clone();
    ObjectMeta { name, namespace, labels, annotations, ..ObjectMeta::default() }
}

impl<'de> Deserialize<'de> for Resource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

fn unexpected(field: &str, found: Option<Value>, expected: &str) -> Invalid {
    match found {
        Some(found) => Invalid::new(field, format!("must be {expected}, not {found}")),
        None => Invalid::new(field, format!("is required, and must be {expected}")),
    }
}

/// Kubernetes' own types skip fields that they do not know, so those are caught here.
fn decode<T: DeserializeOwned>(value: Value) -> Result<T, Invalid> {
    let mut unknown = None;
    let mut note_unknown = |path: serde_ignored::Path<'_>| {
        unknown.get_or_insert_with(|| field_path(&path));
    };
    let decoded =
        serde_path_to_error::deserialize(serde_ignored::Deserializer::new(value, &mut note_unknown));
    // A misspelt field is often the cause of a missing one, so it is reported first.
    if let Some(field) = unknown {
        return Err(Invalid::new(field, "unknown field"));
    }
    decoded.map_err(|error| {
        let field = error.path().to_string();
        Invalid::new(field.trim_start_matches('.'), error.inner().to_string())
    })
}

fn field_path(path: &serde_ignored::Path<'_>) -> String {
    use serde_ignored::Path;
    match path {
        Path::Root => String::new(),
        Path::Map { parent: Path::Root, key } => key.clone(),
        Path::Map { parent, key } => format!("{}.{key}", field_path(parent)),
        Path::Seq { parent, index } => format!("{}[{index}]", field_path(parent)),
        Path::Some { parent } | Path::NewtypeStruct { parent } | Path::NewtypeVariant { parent } => {
            field_path(parent)
        }
    }
}
