//! PDX ids, values that only Java writes, and the files that earlier releases wrote.

use druzy_codec::{
    FieldType, Key, PdxEnum, PdxField, PdxInstance, PdxType, Value as Stored, ValueForm, code, values_equal,
};
use druzy_grid::{Action, Content, DefinitionKind, Grid, Origin, Write};

use super::*;
use crate::java_values::join;
use crate::process::{cache_cluster, region};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/backups");

async fn grid_of(dev: &Druzy) -> Grid {
    let cluster = dev.http().get("/management/v1/cluster").json(200);
    join(cluster["members"][0]["peerAddress"].as_str().unwrap().parse().unwrap()).await
}

fn object(bytes: &[u8]) -> Option<Stored> {
    Some(Stored { form: ValueForm::Object, bytes: bytes.to_vec().into() })
}

/// An instance of `class` that holds an enum constant, with the ids that this cluster gives them.
async fn painted(grid: &Grid, class: &str, colour: &str) -> Vec<u8> {
    let constant = PdxEnum { class_name: "Colour".into(), name: colour.into(), ordinal: 0 };
    let colour =
        grid.define(DefinitionKind::PdxEnum, None, &constant.identity(), &constant.serialize()).await;
    let [site, _, _, number] = colour.unwrap().to_be_bytes();
    let pdx_type = PdxType::new(class, true, vec![PdxField::new("colour", FieldType::Object)]).unwrap();
    let id = grid.define(DefinitionKind::PdxType, None, &pdx_type.identity(), &pdx_type.serialize(0)).await;
    let mut out = Vec::new();
    PdxInstance::write(&mut out, id.unwrap(), &pdx_type, &[[code::PDX_ENUM, site, number]]).unwrap();
    out
}

/// What the fixtures hold in /mixed.
async fn mixed_entries(grid: &Grid) -> Vec<(Key, Option<Stored>)> {
    let car = painted(grid, "Car", "RED").await;
    vec![
        (Key::text("car"), object(&car)),
        (
            Key::from_object(&car, grid).unwrap(),
            object(&[&[code::ARRAY_LIST, 2], &car[..], &car[..]].concat()),
        ),
        (Key::text("bytes"), Some(Stored { form: ValueForm::Bytes, bytes: vec![1, 255].into() })),
        (Key::text("empty"), Some(Stored { form: ValueForm::Bytes, bytes: Vec::new().into() })),
        (Key::text("invalid"), None),
        (
            Key::from_object(&[code::INTEGER, 0, 0, 0, 5], grid).unwrap(),
            object(&[code::INSTANTIATED_BYTE, 9, 1]),
        ),
    ]
}

async fn put(grid: &Grid, key: Key, value: Option<Stored>) {
    let write = Write::new(key, Action::Put(value));
    grid.write(&grid.region("mixed").unwrap(), write, Origin::default()).await.unwrap();
}

async fn register(grid: &Grid, class: &[u8]) {
    grid.define(DefinitionKind::Instantiator, Some(9), class, class).await.unwrap();
}

async fn assert_mixed(grid: &Grid) {
    grid.refresh().await.unwrap();
    assert_eq!(grid.definition(DefinitionKind::Instantiator, 9).unwrap().content.0, "Nine");
    let (region, expected) = (grid.region("mixed").unwrap(), mixed_entries(grid).await);
    assert_eq!(grid.size(&region).await, Ok(expected.len() as u64));
    for (key, value) in expected {
        let entry = grid.get(&region, &key).await.unwrap().value.unwrap();
        assert_eq!(Key::from_object(&key_object(entry.key()), grid).as_ref(), Ok(&key));
        match (entry.content(), value) {
            (Content::Invalid, None) => {}
            (Content::Value(form, bytes), Some(value)) => {
                assert!(
                    form == value.form && values_equal((form, bytes), (form, &value.bytes), grid),
                    "{key:?}"
                );
            }
            other => panic!("{other:?}"),
        }
    }
}

/// A key as a client is given it.
fn key_object(stored: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    druzy_codec::KeyForm::from_stored(stored).write_object(&mut out);
    out
}

#[tokio::test(flavor = "multi_thread")]
async fn files_of_format_1_are_read() {
    let new = dev("");
    succeed(&new, &format!("restore format-1 --target {FIXTURES}"));
    assert_eq!(values(&new, "orders"), orders(0..3, 1));
    assert_mixed(&grid_of(&new).await).await;

    let new = dev(&region("mixed", "type: REPLICATE"));
    succeed(&new, &format!("import data --region mixed --file {FIXTURES}/format-1.export"));
    assert_mixed(&grid_of(&new).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn ids_are_translated_in_keys_and_values_or_the_import_is_refused() {
    let (_root, path) = folder();
    let declared = region("mixed", "type: PARTITION, partition: {totalNumBuckets: 5}");
    let old = dev(&(declared.clone() + &region("orders", "type: REPLICATE")));
    let grid = grid_of(&old).await;
    register(&grid, b"Nine").await;
    for (key, value) in mixed_entries(&grid).await {
        put(&grid, key, value).await;
    }
    fill(&old, "orders", &orders(0..3, 1));
    succeed(&old, &format!("export data --region mixed --file {path}/plain"));
    let hiding = [&[code::INSTANTIATED_BYTE, 9], &painted(&grid, "Car", "RED").await[..]].concat();
    put(&grid, Key::text("hiding"), object(&hiding)).await;
    succeed(&old, &format!("export data --region mixed --file {path}/hiding"));
    succeed(&old, &format!("backup hiding-too --target {path}"));

    let used = dev(&declared);
    let grid = grid_of(&used).await;
    painted(&grid, "Boat", "BLUE").await;
    let reason = "the entry `hiding` in region /mixed seems to hold PDX id 1";
    run(&used, &format!("import data --region mixed --file {path}/hiding")).assert_failed(1, reason);
    run(&used, &format!("restore hiding-too --target {path}")).assert_failed(1, reason);
    grid.refresh().await.unwrap();
    assert_eq!((grid.view().definitions.len(), grid.view().regions.len()), (2, 1));
    assert_eq!(grid.size(&grid.region("mixed").unwrap()).await, Ok(0));
    for _ in 0..2 {
        assert_eq!(
            succeed(&used, &format!("import data --region mixed --file {path}/plain"))["remappedIds"],
            2
        );
        assert_mixed(&grid).await;
    }

    let clashing = dev(&declared);
    register(&grid_of(&clashing).await, b"Other").await;
    let refused = run(&clashing, &format!("import data --region mixed --file {path}/plain"));
    refused.assert_failed(1, "Instantiator id 9 belongs to another class");
}

#[test]
fn json_stays_readable_whatever_ids_the_cluster_has_or_gives_out_later() {
    let (_root, path) = folder();
    let old = dev(&region("orders", "type: PARTITION"));
    fill(&old, "orders", &orders(0..20, 1));
    succeed(&old, &format!("backup one --target {path}"));
    let own = |field: &str| vec![json!({"id": 1, field: {"inner": [{"deep": field}]}})];
    let mine = region("mine", "type: REPLICATE");
    for (resources, is_used, remapped) in [
        (mine.clone(), false, 0),
        (mine.clone(), true, 3),
        (cache_cluster("siteId: 2, servers: {replicas: 1}") + &mine, true, 0),
    ] {
        let new = dev(&resources);
        let early = if is_used { own("early") } else { Vec::new() };
        fill(&new, "mine", &early);
        assert_eq!(succeed(&new, &format!("restore one --target {path}"))["remappedIds"], remapped);
        assert_eq!(values(&new, "mine"), early);
        fill(&new, "mine", &own("late"));
        assert_eq!([values(&new, "mine"), values(&new, "orders")], [own("late"), orders(0..20, 1)]);
    }
}
