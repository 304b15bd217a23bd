//! How the leader admits a new definition.

use druzy_codec::json::JsonTypes;
use druzy_peer::catalog::{Answer, Blob, DefinitionKind};

use crate::catalog::Command;
use crate::limits;
use crate::node::Node;
use crate::requests::{Outcome, unchanged};

pub(crate) async fn define(
    node: &Node,
    kind: DefinitionKind,
    id: Option<i32>,
    identity: Blob,
    content: Blob,
    is_optional: bool,
) -> Outcome {
    // One that brings its id is in use already, in a backup or in another cluster.
    let is_bounded = kind == DefinitionKind::PdxType && id.is_none() && JsonTypes::is_json(&identity.0);
    let _turn = if is_bounded { Some(node.defining_json.lock().await) } else { None };
    let catalog = node.catalog();
    if let Some(id) = catalog.defined(kind, id, &identity)? {
        return Ok(unchanged(&catalog, Answer::Defined(id)));
    }
    if is_bounded {
        limits::check_room_for_json(&catalog, is_optional)?;
    }
    limits::check_definition(&catalog, kind, id, &identity, &content)?;
    let response = node.propose(Command::Define { kind, id, identity, content }).await?;
    let (before, after) = (catalog.json_types(), node.catalog().json_types());
    for (bound, news) in [
        (JsonTypes::BUDGET, "have spent their budget; REST now stores objects of new shapes as maps"),
        (JsonTypes::LIMIT, "have reached their limit; new ones are refused"),
    ] {
        if is_bounded && after.reaches(bound) && !before.reaches(bound) {
            tracing::warn!(types = after.count, bytes = after.bytes, "the PDX types of JSON {news}");
        }
    }
    Ok(response)
}
