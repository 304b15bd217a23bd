//! The manual's reference page, made from the descriptions in the definitions.

use serde_json::Value;

use crate::definitions::KUBERNETES_FIELDS;

const INTRODUCTION: &str = "# Resource reference\n\n\
    <!-- Generated from the Rust types by `cargo run -p druzy-crds --example generate`. -->\n\n\
    Every kind is in `druzy.dev/v1`. `kubectl explain` gives the same text.\n";

pub(crate) fn page(definitions: &[Value]) -> String {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let kind = |definition: &Value| text(&definition["spec"]["names"]["kind"]);
    let links: Vec<_> =
        definitions.iter().map(kind).map(|kind| format!("[{kind}](#{})", kind.to_lowercase())).collect();
    let mut page = format!("{INTRODUCTION}\n{}\n", links.join(" · "));
    for definition in definitions {
        let schema = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
        page += &format!("\n## {}\n\n{}\n", kind(definition), text(&schema["description"]));
        for part in ["spec", "status"] {
            page += &format!("\n| Field in `{part}` | Type | Description |\n|---|---|---|\n");
            add_rows(&mut page, "", &schema["properties"][part]);
        }
    }
    page
}

fn add_rows(page: &mut String, prefix: &str, object: &Value) {
    for (name, field) in object["properties"].as_object().into_iter().flatten() {
        let mut description = field["description"].as_str().unwrap_or_default().replace('|', "\\|");
        let is_required =
            object["required"].as_array().is_some_and(|names| names.iter().any(|one| one == name));
        match &field["default"] {
            Value::Null if is_required => description += " Required.",
            Value::String(default) => description += &format!(" The default is `{default}`."),
            default @ (Value::Number(_) | Value::Bool(_)) => {
                description += &format!(" The default is `{default}`.")
            }
            _ => {}
        }
        *page += &format!("| `{prefix}{name}` | {} | {description} |\n", type_of(field));
        if !KUBERNETES_FIELDS.contains(&name.as_str()) {
            add_rows(page, &format!("{prefix}{name}."), field);
            add_rows(page, &format!("{prefix}{name}[]."), &field["items"]);
        }
    }
}

fn type_of(field: &Value) -> String {
    match field["type"].as_str() {
        Some("array") => format!("list of {}", type_of(&field["items"])),
        Some("object") if field["additionalProperties"].is_object() => "map".into(),
        Some(plain) => plain.into(),
        None => "integer or string".into(),
    }
}
