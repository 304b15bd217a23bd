//! Agreement with bytes and hash codes that came from a JVM.

mod support;

use druzy_codec::{Key, Object, PdxEnum, PdxInstance, PdxType, bucket_of, split_key_array};
use support::*;

#[test]
fn hashes_are_javas() {
    let types = registry_with_sample();
    for (serialized, hash) in [
        ("5700076f726465722d31", -1207111310),
        ("2a000b68c3a9c080eda0bdedb880", 104760386),
        ("360078", 120),
        ("3501", 1231),
        ("37fd", -3),
        ("38fed4", -300),
        ("39fffffffb", -5),
        ("3afffffff600000000", -10),
        ("3b3fc00000", 1069547520),
        ("3cc002000000000000", -1073610752),
        ("3d0000018bcfe56800", -807048821),
        ("62123e4567e89b12d3a456426614174000", 1256478162),
        ("4102390000000157000161", 1089),
        ("4302570001613900000001570001623a0000000000000002", 192),
        ("4c022939000000033900000004", 7),
        (PDX_VALUE, -1506736149),
    ] {
        let key = Key::from_object(&hex(serialized), &types).unwrap();
        for key in [Key::from_stored(key.stored().clone()).unwrap(), key] {
            assert_eq!((key.routing_hash(), key.client_routes_alike()), (hash, true), "{serialized}");
            let mut returned = Vec::new();
            key.form().write_object(&mut returned);
            assert_eq!(returned, hex(serialized));
        }
    }
}

#[test]
fn buckets_use_javas_remainder() {
    assert_eq!([5, -5, -114, i32::MIN].map(|hash| bucket_of(hash, 113)), [5, 5, 1, 8]);
}

#[test]
fn definitions_are_written_as_java_wrote_them() {
    assert_eq!(PdxType::parse(&hex(PDX_TYPE)).unwrap().serialize(PDX_TYPE_ID), hex(PDX_TYPE));
    let serialized = hex("01095700075624436f6c6f72570005475245454e00000001");
    let constant = PdxEnum::parse(&serialized).unwrap();
    assert_eq!((&*constant.name, constant.ordinal), ("GREEN", 1));
    assert_eq!(constant.serialize(), serialized);
}

#[test]
fn pdx_fields_are_read_in_place_and_written_back() {
    let (pdx_type, serialized) = (PdxType::parse(&hex(PDX_TYPE)).unwrap(), hex(PDX_VALUE));
    let Object::Pdx(instance) = Object::decode(&serialized).unwrap() else { panic!("not PDX") };
    let field = |name| instance.field(&pdx_type, pdx_type.field_index(name).unwrap()).unwrap();
    assert_eq!(field("n"), Object::Integer(-7));
    assert_eq!(field("s"), Object::String("hé".into()));
    assert_eq!(field("h"), Object::Short(3));
    assert_eq!(field("o"), Object::Long(5));
    assert_eq!(field("oa"), Object::Array(vec![Object::String("x".into()), Object::Integer(1)]));
    assert_eq!(field("d"), Object::Double(1.5));

    let fields: Vec<_> = (0..7).map(|index| instance.field_bytes(&pdx_type, index).unwrap()).collect();
    let mut written = Vec::new();
    PdxInstance::write(&mut written, PDX_TYPE_ID, &pdx_type, &fields).unwrap();
    assert_eq!(written, serialized);
}

#[test]
fn the_end_of_a_java_serialized_key_is_found() {
    let keys = [hex(JAVA_OBJECT), string("between"), hex(JAVA_OBJECT), hex("3900000001")];
    let array = [hex("34 04 2b"), string("java.lang.Object"), keys.concat()].concat();
    assert_eq!(split_key_array(&array, 10).unwrap(), keys);
}
