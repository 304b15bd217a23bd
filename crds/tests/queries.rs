#![allow(clippy::unwrap_used, clippy::panic)]

use druzy_crds::files::read;
use druzy_crds::{IndexType, Region, Resource};

fn resource(kind: &str, spec: &str) -> Result<Resource, String> {
    let text = format!("apiVersion: druzy.dev/v1\nkind: {kind}\nmetadata: {{name: one}}\nspec: {{{spec}}}");
    read(text.as_bytes()).map(|mut resources| resources.remove(0)).map_err(|error| error.to_string())
}

fn indexed(indexes: &str) -> Result<Region, String> {
    match resource("Region", &format!("type: PARTITION, indexes: [{indexes}]"))? {
        Resource::Region(region) => Ok(region),
        _ => panic!("not a Region"),
    }
}

#[test]
fn indexes_may_change_on_a_live_region() {
    let live = indexed("{name: a, expression: x}, {name: b, expression: y, type: Hash}").unwrap();
    let types: Vec<_> = live.indexes().iter().map(|index| index.index_type).collect();
    assert_eq!(types, [IndexType::Range, IndexType::Hash]);
    for indexes in ["", "{name: a, expression: i.z, from: '/one o, o.items i'}"] {
        assert_eq!(indexed(indexes).unwrap().validate_update(&live), Ok(()));
    }
}

#[test]
fn invalid_indexes_are_refused_with_a_reason() {
    let many: Vec<_> = (0..33).map(|number| format!("{{name: i{number}, expression: x}}")).collect();
    assert_eq!(indexed(&many[..32].join(", ")).unwrap().indexes().len(), 32);
    for (indexes, expected) in [
        (many.join(", ").as_str(), "spec.indexes: must list at most 32"),
        ("{name: a}", "missing field `expression`"),
        ("{name: a b, expression: x}", "spec.indexes[0].name: must be 1 to 128"),
        ("{name: '..', expression: x}", "spec.indexes[0].name"),
        ("{name: a, expression: x}, {name: a, expression: y}", "spec.indexes[1].name: is taken"),
        ("{name: a, expression: ''}", "spec.indexes[0].expression: must have 1 to 1024"),
        (&format!("{{name: a, expression: x, from: {}}}", "f".repeat(1025)), "spec.indexes[0].from"),
        ("{name: a, expression: x, type: Map}", "spec.indexes[0].type"),
    ] {
        let message = indexed(indexes).unwrap_err();
        assert!(message.contains(expected), "{indexes} gave: {message}");
    }
}

#[test]
fn query_limits_need_a_unit_and_are_above_zero() {
    let cluster = |limits: &str| resource("CacheCluster", &format!("servers: {{queries: {{{limits}}}}}"));
    cluster("timeout: 1m30s, memory: 64Mi").unwrap();
    for (limits, expected) in [
        ("timeout: 0s", "spec.servers.queries.timeout: must be a duration"),
        ("timeout: 30", "spec.servers.queries.timeout: must be a duration"),
        ("memory: 0Mi", "spec.servers.queries.memory: must be a size"),
        ("memory: 64", "spec.servers.queries.memory: must be a size"),
    ] {
        let message = cluster(limits).unwrap_err();
        assert!(message.contains(expected), "{limits} gave: {message}");
    }
}
