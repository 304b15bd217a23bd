//! `druzy query`. Values stay the text that the server sent, since parsing would round large numbers.

use std::fmt;

use druzy_crds::management::{CLUSTER_PATH, ClusterInfo, MemberState, Role};
use serde::Deserializer as _;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Common;
use super::text::columns;
use crate::client::{Api, segment};
use crate::failure::Failure;

/// Results with more field names than this are shown whole, in one column.
const MAX_COLUMNS: usize = 32;

#[derive(clap::Args)]
pub struct Query {
    /// The OQL, such as "SELECT * FROM /orders LIMIT 10"
    query: String,

    #[command(flatten)]
    common: Common,
}

impl Query {
    pub async fn run(self) -> Result<(), Failure> {
        let server = find_server(&self.common.api).await?;
        let path = format!("/geode/v1/queries/adhoc?q={}", segment(&self.query));
        let results: Vec<Box<RawValue>> = server.get_patiently(&path).await?;
        self.common.print(&results, |results| as_table(results))
    }
}

/// The member at `--url`, or if that runs no queries, the first server that does.
async fn find_server(member: &Api) -> Result<Api, Failure> {
    const PING: &str = "/geode/v1/ping";
    if member.serves(PING).await? {
        return Ok(member.clone());
    }
    let cluster: ClusterInfo = member.get(CLUSTER_PATH).await?;
    let up = cluster.members.iter().filter(|one| one.role == Role::Server && one.state == MemberState::Up);
    for server in up.filter_map(|server| server.http_address.as_deref().map(Api::at)) {
        if server.serves(PING).await.unwrap_or(false) {
            return Ok(server);
        }
    }
    Err(Failure::unavailable(
        "no server is up and can be reached from here; give --url the --http-port of a running server",
    ))
}

fn as_table(results: &[Box<RawValue>]) -> String {
    if results.is_empty() {
        return "no results".into();
    }
    let whole = || std::iter::once("RESULT".into()).chain(results.iter().map(|result| cell(result)));
    columns(&by_field(results).unwrap_or_else(|| whole().map(|text| vec![text]).collect()))
}

/// A head and a row for each result, if they are all objects that fit a table.
fn by_field(results: &[Box<RawValue>]) -> Option<Vec<Vec<String>>> {
    let (mut head, mut rows) = (Vec::<String>::new(), Vec::new());
    for result in results {
        let mut row = vec![None; head.len()];
        for (name, value) in serde_json::Deserializer::from_str(result.get()).deserialize_map(Fields).ok()? {
            // Two projections may have one name.
            match (0..head.len()).find(|&column| head[column] == name && row[column].is_none()) {
                Some(column) => row[column] = Some(cell(value)),
                None if head.len() == MAX_COLUMNS || name.contains(char::is_control) => return None,
                None => {
                    head.push(name);
                    row.push(Some(cell(value)));
                }
            }
        }
        rows.push(row.into_iter().map(Option::unwrap_or_default).collect());
    }
    (!head.is_empty()).then(|| std::iter::once(head).chain(rows).collect())
}

/// A string loses its quotes, unless it would then break the line or steer the terminal.
fn cell(value: &RawValue) -> String {
    let plain = serde_json::from_str::<String>(value.get()).ok();
    plain.filter(|text| !text.contains(char::is_control)).unwrap_or_else(|| value.get().into())
}

/// Reads an object's fields in their order.
struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_become_a_table_and_keep_their_digits() {
        for (json, expected) in [
            ("[]", "no results"),
            ("[{}]", "RESULT\n{}"),
            (r#"["a b", "a\nb", {"x":1}, null]"#, "RESULT\na b\n\"a\\nb\"\n{\"x\":1}\nnull"),
            (
                r#"[{"z":"é","a":[1]}, {"b":0.10000000000000000001,"z":2}]"#,
                "z  a    b\né  [1]\n2       0.10000000000000000001",
            ),
            (r#"[{"id":1,"id":2}, {"id":3,"id":4}]"#, "id  id\n1   2\n3   4"),
        ] {
            assert_eq!(as_table(&serde_json::from_str::<Vec<_>>(json).unwrap()), expected);
        }
    }

    #[test]
    fn a_cell_may_be_very_wide() {
        let wide = "x".repeat(70_000);
        let results: Vec<_> = serde_json::from_str(&format!(r#"[{{"a":"{wide}","b":1}}]"#)).unwrap();
        assert_eq!(as_table(&results), format!("a{}b\n{wide}  1", " ".repeat(70_001)));
    }
}
