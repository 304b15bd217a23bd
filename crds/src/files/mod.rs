//! Reads resource files. This is the only module that uses `serde_yaml`, so that it is easy to replace.

mod locate;
mod text;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Invalid, Resource};

/// The largest input that [`read`] accepts.
pub const MAX_BYTES: usize = 4 << 20;

/// The YAML scanner takes time quadratic in the depth of brackets, before any limit of its own applies.
const MAX_BRACKET_DEPTH: usize = 256;

/// Why a file is refused. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("{0}")]
    Text(String),
    /// Documents and lines count from 1.
    #[error("document {document}{}: {invalid}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    Document { document: usize, line: Option<usize>, invalid: Invalid },
}

/// Reads and validates the resources in YAML or JSON text, encoded as UTF-8 or UTF-16.
///
/// A document is a resource, an array of them, a `kind: List`, or empty.
pub fn read(bytes: &[u8]) -> Result<Vec<Resource>, ReadError> {
    if bytes.len() > MAX_BYTES {
        return Err(ReadError::Text(format!("larger than {} MiB; split it up", MAX_BYTES >> 20)));
    }
    let text = text::decode(bytes).map_err(ReadError::Text)?;
    if bracket_depth(&text) > MAX_BRACKET_DEPTH {
        return Err(ReadError::Text(format!("brackets are nested more than {MAX_BRACKET_DEPTH} deep")));
    }
    let mut resources = Vec::new();
    for (index, document) in parse(&text)?.into_iter().enumerate() {
        let found = to_json(document).and_then(resources_in).map_err(|invalid| ReadError::Document {
            document: index + 1,
            line: locate::line_of(&text, index, &invalid.field),
            invalid,
        })?;
        resources.extend(found);
    }
    Ok(resources)
}

/// Writes one YAML document.
pub fn to_yaml(value: &impl Serialize) -> std::io::Result<String> {
    serde_yaml::to_string(value).map_err(std::io::Error::other)
}

fn bracket_depth(text: &str) -> usize {
    let depths = text.bytes().scan(0_usize, |depth, byte| {
        match byte {
            b'[' | b'{' => *depth += 1,
            b']' | b'}' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

/// Both syntaxes are parsed into YAML's value, because it refuses duplicate keys.
fn parse(text: &str) -> Result<Vec<serde_yaml::Value>, ReadError> {
    // The YAML parser takes most JSON, but not escaped surrogate pairs or one object after another.
    if text.trim_start().starts_with(['{', '['])
        && let Ok(documents) = serde_json::Deserializer::from_str(text).into_iter().collect()
    {
        return Ok(documents);
    }
    let parse_document = |(index, document)| {
        serde_yaml::Value::deserialize(document).map_err(|error: serde_yaml::Error| ReadError::Document {
            document: index + 1,
            line: error.location().map(|location| location.line()),
            invalid: Invalid::new("", error.to_string()),
        })
    };
    serde_yaml::Deserializer::from_str(text).enumerate().map(parse_document).collect()
}

fn to_json(mut document: serde_yaml::Value) -> Result<Value, Invalid> {
    document.apply_merge().map_err(|error| Invalid::new("", error.to_string()))?;
    serde_json::to_value(document).map_err(|error| Invalid::new("", error.to_string()))
}

fn resources_in(mut document: Value) -> Result<Vec<Resource>, Invalid> {
    if document.get("kind").is_some_and(|kind| kind == "List") {
        let mut fields = document.as_object().into_iter().flat_map(|fields| fields.keys());
        if let Some(field) =
            fields.find(|key| !["apiVersion", "kind", "metadata", "items"].contains(&key.as_str()))
        {
            return Err(Invalid::new(field, "unknown field; a List keeps its resources in items"));
        }
        return match document.get_mut("items").map(Value::take) {
            Some(Value::Array(items)) => resources_in_array("items", items),
            None | Some(Value::Null) => Ok(Vec::new()),
            Some(_) => Err(Invalid::new("items", "must be an array of resources")),
        };
    }
    match document {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) => resources_in_array("", items),
        resource => Ok(vec![Resource::from_value(resource)?]),
    }
}

fn resources_in_array(field: &str, items: Vec<Value>) -> Result<Vec<Resource>, Invalid> {
    let decode_item = |(index, item)| {
        Resource::from_value(item).map_err(|invalid| {
            let path = format!("{field}[{index}].{}", invalid.field);
            Invalid::new(path.trim_end_matches('.'), invalid.message)
        })
    };
    items.into_iter().enumerate().map(decode_item).collect()
}
