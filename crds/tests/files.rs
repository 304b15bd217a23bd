#![allow(clippy::unwrap_used)]

use druzy_crds::Resource;
use druzy_crds::files::{MAX_BYTES, read};

const ORDERS: &str =
    "apiVersion: druzy.dev/v1\nkind: Region\nmetadata:\n  name: orders\nspec:\n  type: PARTITION\n";
const ORDERS_JSON: &str = r#"{"apiVersion":"druzy.dev/v1","kind":"Region","metadata":{"name":"orders"},"spec":{"type":"PARTITION"}}"#;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn refusal(text: impl AsRef<[u8]>) -> String {
    read(text.as_ref()).unwrap_err().to_string()
}

#[test]
fn every_spelling_gives_the_same_resources() {
    let orders = read(ORDERS.as_bytes()).unwrap().remove(0);
    assert_eq!((orders.kind(), orders.name()), ("Region", "orders"));
    let marked = format!("\u{FEFF}{ORDERS}");
    let cases: Vec<(usize, Vec<u8>)> = vec![
        (0, "".into()),
        (0, "# nothing\n---\n---\n".into()),
        (0, "[]".into()),
        (0, "kind: List\nitems: []".into()),
        (1, marked.clone().into()),
        (1, ORDERS.replace('\n', "\r\n").into()),
        (1, utf16(&marked, u16::to_le_bytes)),
        (1, utf16(&marked, u16::to_be_bytes)),
        (1, utf16(ORDERS, u16::to_le_bytes)),
        (1, utf16(ORDERS, u16::to_be_bytes)),
        (1, ORDERS.replace("type: PARTITION", "<<: {type: PARTITION}").into()),
        (1, ORDERS_JSON.into()),
        (1, ORDERS_JSON.replace(',', ",\n\t").into()),
        (2, format!("---\n{ORDERS}---\n# empty\n---\n{ORDERS}...\n").into()),
        (2, format!("{marked}\u{FEFF}---\n{ORDERS}").into()),
        (2, format!("[{ORDERS_JSON},{ORDERS_JSON}]").into()),
        (2, format!("{ORDERS_JSON}\n{ORDERS_JSON}").into()),
        (2, format!("{ORDERS_JSON}\n---\n{ORDERS}").into()),
        (2, format!("apiVersion: v1\nkind: List\nitems:\n- {ORDERS_JSON}\n- {ORDERS_JSON}").into()),
    ];
    for (count, bytes) in cases {
        assert_eq!(read(&bytes), Ok(vec![orders.clone(); count]), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn errors_name_the_document_line_and_field() {
    let cases = [
        (format!("{ORDERS}  colour: red\n"), "document 1, line 7: spec.colour: unknown field"),
        (format!("{ORDERS}---\n{ORDERS}extra:\n  a: 1\n"), "document 2, line 14: extra: unknown field"),
        (
            ORDERS.replace("  name:", "  lables: {}\n  name:"),
            "document 1, line 4: metadata.lables: unknown field",
        ),
        (ORDERS.replace("spec:", "spce:"), "document 1, line 5: spce: unknown field"),
        (
            format!("{ORDERS}  partition:\n    redundantCopies: 4\n"),
            "document 1, line 8: spec.partition.redundantCopies: must be from 0 to 3",
        ),
        (
            format!("{ORDERS}  partition:\n    totalNumBuckets: many\n"),
            "document 1, line 8: spec.partition.totalNumBuckets: invalid type",
        ),
        (
            ORDERS.replace("Region", "Pod"),
            "document 1, line 2: kind: must be CacheCluster, RedundancyZone, Region, DiskStore, GatewaySender, AsyncEventQueue, \
             Rebalance or Backup",
        ),
        (ORDERS.replace("druzy.dev/v1", "v1"), "document 1, line 1: apiVersion: must be druzy.dev/v1"),
        (ORDERS.replace("type:", "name:"), "document 1, line 5: spec: missing field `type`"),
        (
            format!("kind: List\nitems:\n- {ORDERS_JSON}\n- {}", ORDERS_JSON.replace("PARTITION", "LOCAL")),
            "document 1, line 4: items[1].spec.type: LOCAL: ",
        ),
        ("kind: List\nitem: []".into(), "document 1, line 2: item: unknown field"),
        ("hello".into(), "document 1, line 1: expected a resource"),
        (format!("{ORDERS}---\na: b: c\n"), "document 2, line 8: mapping values are not allowed"),
    ];
    for (text, expected) in cases {
        let message = refusal(&text);
        assert!(message.starts_with(expected), "{text}\ngave: {message}");
    }
}

#[test]
fn damaged_or_oversized_input_is_refused() {
    assert!(refusal(format!("{ORDERS}  type: REPLICATE\n")).contains("duplicate"));
    assert!(refusal(ORDERS_JSON.replace(r#""kind""#, r#""spec":{},"kind""#)).contains("duplicate"));
    assert!(refusal(b"a: 1\nb: \xE9\n").contains("line 2 is not valid UTF-8"));
    assert!(refusal(b"\xFF\xFEa\0b").contains("not valid UTF-16"));
    assert!(refusal("[".repeat(100_000)).contains("nested"));
    assert!(refusal("- ".repeat(10_000)).contains("recursion limit"));
    assert!(refusal(" ".repeat(MAX_BYTES + 1)).contains("larger than"));
}

#[test]
fn a_resource_survives_json_and_is_validated_on_the_way_back() {
    let resources = read(ORDERS.as_bytes()).unwrap();
    let json = serde_json::to_string(&resources).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Resource>>(&json).unwrap(), resources);
    assert!(serde_json::from_str::<Vec<Resource>>(&json.replace("orders", "Orders")).is_err());
}
