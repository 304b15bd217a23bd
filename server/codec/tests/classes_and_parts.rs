#![allow(clippy::unwrap_used)]

mod support;

use druzy_codec::{FieldType, JavaClass, Key, ValueForm, code};
use support::*;

fn long(number: i64) -> Vec<u8> {
    [&[code::LONG][..], &number.to_be_bytes()].concat()
}

#[test]
fn an_object_is_of_its_class_and_of_the_supertypes_that_its_bytes_show() {
    let registry = registry_with_sample();
    for (bytes, name, supertype) in [
        (string("a"), "java.lang.String", "java.lang.CharSequence"),
        (long(1), "java.lang.Long", "java.lang.Number"),
        (vec![code::LINKED_HASH_SET, 0], "java.util.LinkedHashSet", "java.util.Set"),
        (hex(PDX_VALUE), "Key", "org.apache.geode.pdx.PdxInstance"),
        (hex(JAVA_OBJECT), "V$Order", "V$Base"),
        ([vec![code::DATA_SERIALIZABLE, code::CLASS], string("a.B")].concat(), "a.B", "java.lang.Object"),
    ] {
        let class = JavaClass::of(ValueForm::Object, &bytes, &registry).unwrap();
        assert_eq!(class.name(), Some(name));
        assert!(class.is_a(name) && class.is_a(supertype) && !class.is_a("java.lang.Integer"), "{name}");
    }
    assert_eq!(JavaClass::of(ValueForm::Bytes, &[], &registry).unwrap().name(), Some("byte[]"));
    assert_eq!(
        JavaClass::of(ValueForm::Object, &[code::INSTANTIATED_BYTE, 7], &registry).unwrap().name(),
        None
    );
}

#[test]
fn a_cut_stream_is_an_error_or_names_no_wrong_class() {
    let bytes = hex(JAVA_OBJECT);
    for length in 0..bytes.len() {
        let class = JavaClass::of(ValueForm::Object, &bytes[..length], &Registry::default());
        assert!(class.is_err() || class.unwrap().name() == Some("V$Order"), "{length}");
    }
}

#[test]
fn a_prefix_hashes_as_that_string_would() {
    for (key, prefix) in [("c1|o1|x", "c1"), ("|o1", ""), ("é😀|", "é😀")] {
        assert_eq!(Key::text(key).prefix_hash(), Some(Key::text(prefix).routing_hash()));
    }
    assert_eq!(Key::text("c1").prefix_hash(), None);
    assert_eq!(Key::from_object(&long(124), &Registry::default()).unwrap().prefix_hash(), None);
}

#[test]
fn an_identity_field_hashes_and_reads_as_its_value_would() {
    let mut registry = Registry::default();
    let bytes = registry.instance(
        "OrderKey",
        &[
            ("customer!", FieldType::Long, &(-5i64).to_be_bytes()),
            ("country!", FieldType::String, &string("de")),
            ("unset!", FieldType::String, &[code::NULL_STRING]),
            ("note", FieldType::String, &string("x")),
        ],
    );
    let key = Key::from_object(&bytes, &registry).unwrap();
    let customer = Key::from_object(&long(-5), &registry).unwrap();
    for (field, same, text) in [("customer", &customer, "-5"), ("country", &Key::text("de"), "de")] {
        assert_eq!(key.field_hash(field, &registry), Ok(Some(same.routing_hash())));
        assert_eq!(key.text_of(Some(field), &registry), Ok(Some(text.into())));
        assert_eq!(same.text_of(None, &registry), Ok(Some(text.into())));
    }
    for field in ["unset", "note", "absent"] {
        assert_eq!(key.field_hash(field, &registry), Ok(None), "{field}");
    }
    assert_eq!(key.text_of(None, &registry), Ok(None));
    assert_eq!(customer.field_hash("customer", &registry), Ok(None));
}
