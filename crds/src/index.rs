//! A region's indexes. Only a cluster has the query language, so it is the one that checks their OQL.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};

pub(crate) const MAX_INDEXES: usize = 32;
const MAX_NAME_LENGTH: usize = 128;
const MAX_OQL_LENGTH: usize = 1024;

pub(crate) const DISTINCT_CEL: &str = "self.all(one, self.exists_one(other, other.name == one.name))";
pub(crate) const DISTINCT_RULE: &str = "must each have a name of their own";
const NAME_RULE: &str = "must be 1 to 128 letters, digits and _ - . and not start with a dot";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Index {
    /// Distinct within the region. Hints, plans and metrics use it.
    #[schemars(length(max = MAX_NAME_LENGTH))]
    #[x_kube(validation = Rule::new(r"self.matches(r'^[-\w][-\w.]*$')").message(NAME_RULE))]
    pub name: String,

    /// Range serves equality, ranges and order, and Hash serves equality. Key says that the expression equals the
    /// entry's key.
    #[serde(default, rename = "type")]
    pub index_type: IndexType,

    /// The OQL expression to index, such as status or address.city. For a map, positions[*] covers every key, and
    /// positions['a','b'] those listed.
    #[schemars(length(min = 1, max = MAX_OQL_LENGTH))]
    pub expression: String,

    /// An OQL FROM clause that starts with this region, such as "/orders o, o.items i". Without it, the expression
    /// is about the region's values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_OQL_LENGTH))]
    pub from: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum IndexType {
    #[default]
    Range,
    Hash,
    Key,
}

pub(crate) fn validate(indexes: &[Index]) -> Result<(), Invalid> {
    require(indexes.len() <= MAX_INDEXES, "spec.indexes", &format!("must list at most {MAX_INDEXES}"))?;
    let is_oql_sized = |text: &str| (1..=MAX_OQL_LENGTH).contains(&text.chars().count());
    let length_rule = format!("must have 1 to {MAX_OQL_LENGTH} characters");
    for (position, index) in indexes.iter().enumerate() {
        let at = |field: &str| format!("spec.indexes[{position}].{field}");
        require(is_name(&index.name), &at("name"), NAME_RULE)?;
        let is_first = indexes[..position].iter().all(|other| other.name != index.name);
        require(is_first, &at("name"), "is taken by an earlier index")?;
        require(is_oql_sized(&index.expression), &at("expression"), &length_rule)?;
        require(index.from.as_deref().is_none_or(is_oql_sized), &at("from"), &length_rule)?;
    }
    Ok(())
}

/// Each can stand in a URL's path and in a hint as it is.
fn is_name(name: &str) -> bool {
    (1..=MAX_NAME_LENGTH).contains(&name.len())
        && !name.starts_with('.')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
}
