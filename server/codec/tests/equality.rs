mod support;

use std::sync::Arc;

use druzy_codec::FieldType::{Int, Object as Any, String as Text};
use druzy_codec::{
    DecodeError, JavaString, Key, KeyForm, PdxEnum, PdxField, PdxType, ValueForm, split_key_array,
    try_values_equal, values_equal,
};
use support::*;

const ONE: &[u8] = &[0, 0, 0, 1];
const TWO: &[u8] = &[0, 0, 0, 2];

fn equal(a: &[u8], b: &[u8], types: &Registry) -> bool {
    values_equal((ValueForm::Object, a), (ValueForm::Object, b), types)
}

#[test]
fn a_string_has_one_stored_form() {
    let types = Registry::default();
    assert_eq!(&Key::text("ab").stored()[..], b"\0ab");
    for encoding in ["57 0002 6162", "2a 0002 6162", "58 00000002 6162", "59 00000002 00610062"] {
        assert_eq!(Key::from_object(&hex(encoding), &types).unwrap().stored(), Key::text("ab").stored());
    }
    let raw = hex("68c3a9c080eda0bdedb880");
    assert_eq!(Key::from_java_string(&JavaString::from_modified_utf8(&raw).unwrap()), Key::text("hé\0😀"));
    assert_eq!(Key::from_object(&hex("29"), &types), Err(DecodeError::NullKey));
}

#[test]
fn numbers_of_different_classes_are_different_keys() {
    let key = |serialized| Key::from_object(&hex(serialized), &Registry::default()).unwrap();
    assert_ne!(key("3900000001"), key("3a0000000000000001"));
}

#[test]
fn a_pdx_key_is_the_same_across_type_versions() {
    let mut types = Registry::default();
    let old = types.instance("Id", &[("a", Int, ONE), ("b", Text, &string("x"))]);
    let new = types.instance("Id", &[("b", Text, &string("x")), ("added", Int, &[0; 4]), ("a", Int, ONE)]);
    let changed = types.instance("Id", &[("a", Int, ONE), ("b", Text, &string("x")), ("added", Int, ONE)]);
    let other_class = types.instance("Other", &[("a", Int, ONE), ("b", Text, &string("x"))]);
    let key = |serialized| Key::from_object(serialized, &types).unwrap();
    assert_eq!(key(&old), key(&new));
    assert_eq!(key(&old).routing_hash(), key(&new).routing_hash());
    assert_ne!(key(&old), key(&changed));
    assert_ne!(key(&old), key(&other_class));
    assert_eq!(key(&new).form(), KeyForm::Object(&new));
    assert!(!key(&old).client_routes_alike(), "a domain class has its own hashCode");
}

#[test]
fn only_identity_fields_count_where_there_are_some() {
    let mut types = Registry::default();
    let [first, same, other] = [(ONE, ONE), (ONE, TWO), (TWO, ONE)]
        .map(|(id, note)| types.instance("Order", &[("id!", Int, id), ("note", Int, note)]));
    assert!(equal(&first, &same, &types));
    assert!(!equal(&first, &other, &types));
}

#[test]
fn maps_and_sets_ignore_order_and_lists_do_not() {
    let mut types = Registry::default();
    let (map, reordered) = (hex("43 02 3701 3702 3703 3704"), hex("4b 02 29 3703 3704 3701 3702"));
    assert!(equal(&map, &reordered, &types));
    assert!(!equal(&map, &hex("43 02 3701 3704 3703 3702"), &types));
    assert!(equal(&hex("42 02 3701 3702"), &hex("49 02 3702 3701"), &types));
    assert!(equal(&hex("41 02 3701 3702"), &hex("0a 02 3701 3702"), &types));
    assert!(!equal(&hex("41 02 3701 3702"), &hex("41 02 3702 3701"), &types));
    let [a, b] = [map, reordered].map(|map| types.instance("Holder", &[("map", Any, &map)]));
    assert!(equal(&a, &b, &types));
}

#[test]
fn a_raw_byte_array_equals_a_serialized_one() {
    let types = Registry::default();
    assert!(values_equal((ValueForm::Bytes, &[7]), (ValueForm::Object, &hex("2e 01 07")), &types));
    assert!(!values_equal((ValueForm::Bytes, &hex("3701")), (ValueForm::Object, &hex("3701")), &types));
}

#[test]
fn an_enum_is_the_same_by_id_or_by_name() {
    let constant = PdxEnum { class_name: "Color".into(), name: "RED".into(), ordinal: 0 };
    let types = Registry { enums: vec![(0x0100_0005, Arc::new(constant))], ..Registry::default() };
    let inline = [hex("65"), string("Color"), string("RED"), hex("00")].concat();
    assert_eq!(
        Key::from_object(&inline, &types).unwrap(),
        Key::from_object(&hex("5e 01 05"), &types).unwrap()
    );
}

#[test]
fn unknown_ids_have_their_own_errors() {
    let types = Registry::default();
    assert_eq!(Key::from_object(&hex(PDX_VALUE), &types), Err(DecodeError::UnknownPdxType(PDX_TYPE_ID)));
    assert_eq!(
        try_values_equal((ValueForm::Object, &hex("5e 00 05")), (ValueForm::Object, &hex("3701")), &types),
        Err(DecodeError::UnknownPdxEnum(5))
    );
}

#[test]
fn a_types_identity_ignores_its_id_and_identity_marks() {
    let field = PdxField::new("a", Int);
    let of = |field: PdxField, has_class| PdxType::new("T", has_class, vec![field]).unwrap();
    let plain = of(field.clone(), true);
    assert_eq!(PdxType::parse(&plain.serialize(9)).unwrap().identity(), plain.identity());
    assert_eq!(of(PdxField { is_identity: true, ..field.clone() }, true).identity(), plain.identity());
    assert_ne!(of(field, false).identity(), plain.identity());
    assert_ne!(of(PdxField::new("a", Text), true).identity(), plain.identity());
}

#[test]
fn data_serializable_keys_are_split_only_where_their_starts_show() {
    let split = |keys: &[Vec<u8>]| {
        let array = [vec![52, keys.len() as u8, 43], string("java.lang.Object"), keys.concat()].concat();
        split_key_array(&array, 10).map(|found| assert_eq!(found, keys))
    };
    let named = |data| [hex("2d 2b"), string("shop.Id"), hex(data)].concat();
    assert_eq!(split(&[string("a"), named("01"), named("0203"), named("")]), Ok(()));
    assert_eq!(split(&[named("01"), string("a")]), Err(DecodeError::Undelimited));
    assert_eq!(split(&[hex("2709 0001"), hex("2709 0002")]), Ok(()));
    assert_eq!(split(&[hex("2709 0001"), hex("2709 02")]), Err(DecodeError::Undelimited));
    assert_eq!(split(&[hex("2709 2709"), hex("2709 0002")]), Err(DecodeError::Undelimited));
}

#[test]
fn stored_forms_and_substitute_hashes_never_change() {
    let mut types = Registry::default();
    let serialized = types.instance("K", &[("a", Int, ONE)]);
    let stored = [hex("ff 0c 5d014b 040161 0400000001 ff 000e8bff 00"), serialized.clone()].concat();
    assert_eq!(Key::from_object(&serialized, &types).unwrap().stored()[..], stored);
    let opaque = Key::from_object(&hex(JAVA_OBJECT), &types).unwrap();
    assert_eq!(opaque.routing_hash(), xxhash_rust::xxh3::xxh3_64(&hex(JAVA_OBJECT)) as i32);
}
