#![allow(clippy::unwrap_used)]

mod support;

use druzy_codec::{
    DecodeError, FieldType, Key, Object, PdxEnum, PdxType, Reader, ValueForm, key_identity, split_key_array,
    values_equal,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use support::*;

/// Gives the bytes to every decoder. Whatever is accepted as a key must survive being stored.
fn decode_every_way(bytes: &[u8]) {
    let types = registry_with_sample();
    let _ = Object::read(&mut Reader::new(bytes));
    let _ = (PdxType::parse(bytes), PdxEnum::parse(bytes), split_key_array(bytes, 1000));
    let _ = Key::from_stored(bytes.to_vec().into());
    assert!(bytes.starts_with(key_identity(bytes)));
    values_equal((ValueForm::Object, bytes), (ValueForm::Object, &hex(PDX_VALUE)), &types);
    if let Ok(key) = Key::from_object(bytes, &types) {
        let again = Key::from_stored(key.stored().clone()).unwrap();
        assert_eq!((again.routing_hash(), &again), (key.routing_hash(), &key));
    }
}

fn samples() -> Vec<Vec<u8>> {
    let array =
        [hex("34 03 2b"), string("A"), hex(JAVA_OBJECT), hex(PDX_VALUE), hex("43 01 3701 29")].concat();
    vec![hex(JAVA_OBJECT), hex(PDX_TYPE), hex(PDX_VALUE), array]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn arbitrary_bytes_never_panic(bytes in vec(prop_oneof![any::<u8>(), 0..4u8, 37..102u8], 0..64)) {
        decode_every_way(&bytes);
    }

    #[test]
    fn damaged_objects_never_panic(mut bytes in select(samples()), damage in vec(any::<(Index, u8)>(), 1..4), end: Index) {
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        decode_every_way(&bytes);
        decode_every_way(&bytes[..end.index(bytes.len())]);
    }

    #[test]
    fn text_survives_every_form(text: String) {
        let serialized = string(&text);
        prop_assert_eq!(Reader::new(&serialized).string().unwrap().unwrap().to_string(), text.clone());
        prop_assert_eq!(Key::from_object(&serialized, &Registry::default()).unwrap(), Key::text(&text));
    }

    /// The lengths cross the sizes at which the offset table widens.
    #[test]
    fn pdx_fields_come_back(lengths in vec(proptest::option::of(prop_oneof![9 => 0..130usize, 1 => 65_400..65_540usize]), 0..6)) {
        let names: Vec<_> = (0..lengths.len()).map(|index| index.to_string()).collect();
        let values: Vec<_> = lengths.iter().zip(1u8..).map(|(length, fill)| vec![fill; length.unwrap_or(4)]).collect();
        let field_type = |index: usize| lengths[index].map_or(FieldType::Int, |_| FieldType::Object);
        let fields: Vec<_> = (0..names.len()).map(|index| (&*names[index], field_type(index), &*values[index])).collect();
        let mut types = Registry::default();
        let serialized = types.instance("T", &fields);
        let Ok(Object::Pdx(instance)) = Object::decode(&serialized) else { panic!("not PDX") };
        for (index, value) in values.iter().enumerate() {
            prop_assert!(instance.field_bytes(&types.types[0].1, index).unwrap() == &value[..]);
        }
    }
}

#[test]
fn nesting_and_claimed_lengths_are_bounded() {
    assert_eq!(Object::decode(&hex("41 01").repeat(100_000)), Err(DecodeError::TooDeep));
    assert_eq!(Object::decode(&hex("41 fd 7fffffff 29")), Err(DecodeError::Truncated));

    let mut types = Registry::default();
    let nested =
        (0..200).fold(hex("29"), |inner, _| types.instance("T", &[("next", FieldType::Object, &inner)]));
    assert_eq!(Key::from_object(&nested, &types), Err(DecodeError::TooDeep));
}
