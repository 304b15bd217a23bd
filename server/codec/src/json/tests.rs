use std::sync::Arc;

use proptest::prelude::*;
use serde_json::{Value as Plain, json};

use super::*;
use crate::{
    FieldType, Key, PdxEnum, PdxField, PdxInstance, PdxType, TypeRegistry, ValueForm, WriteData, code,
};

/// A type's id is its index, and every enum id but zero is unknown.
#[derive(Default)]
struct Types(Vec<PdxType>);

impl TypeRegistry for Types {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.0.get(usize::try_from(id).ok()?).cloned().map(Arc::new)
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        (id == 0).then(|| Arc::new(PdxEnum { class_name: "Colour".into(), name: "RED".into(), ordinal: 0 }))
    }
}

fn store(text: &str) -> (Types, Vec<u8>) {
    store_with(text, |_| true)
}

fn store_with(text: &str, is_registered: fn(&i32) -> bool) -> (Types, Vec<u8>) {
    let documents = [Json::parse(text).unwrap()];
    let encoder = PdxEncoder::new(&documents).unwrap();
    let ids: Vec<_> = (0..).take(encoder.types().len()).map(|id| Some(id).filter(is_registered)).collect();
    let types = encoder.types().iter().map(|one| one.pdx_type.clone());
    (Types(types.collect()), encoder.encode(&ids).unwrap()[0].bytes.to_vec())
}

fn show(types: &Types, bytes: &[u8]) -> Result<String, RenderError> {
    let mut out = String::new();
    render_value((ValueForm::Object, bytes), types, &mut out, 1 << 20).map(|()| out)
}

fn round_trip(text: &str) -> String {
    let (types, bytes) = store(text);
    show(&types, &bytes).unwrap()
}

fn tagged(tag: u8, bytes: &[u8]) -> Vec<u8> {
    [&[tag], bytes].concat()
}

#[test]
fn fields_get_the_types_that_geode_gives_them() {
    use FieldType::*;
    #[rustfmt::skip]
    let cases = [
        ("127", Byte), ("-128", Byte), ("-0", Byte), ("128", Short), ("-32768", Short), ("32768", Int),
        ("-2147483648", Int), ("2147483648", Long), ("9223372036854775807", Long), ("9223372036854775808", Object),
        ("1.0", Double), ("1e2", Double), ("19.90", Double), ("true", Boolean), ("null", Object),
        ("\"a\"", Object), ("[]", Object), ("{}", Object),
    ];
    for (value, expected) in cases {
        let (types, _) = store(&format!(r#"{{"field": {value}}}"#));
        assert_eq!(
            types.0[0],
            PdxType::new("__GEMFIRE_JSON", false, vec![PdxField::new("field", expected)]).unwrap()
        );
    }
}

#[test]
fn an_object_with_no_type_is_a_map_that_reads_the_same() {
    let (_, bytes) = store_with(r#"{"b": 1, "a": []}"#, |_| false);
    #[rustfmt::skip]
    assert_eq!(bytes, [
        code::HASH_MAP, 0xFD, 0, 0, 0, 2, code::ASCII_STRING, 0, 1, b'b', code::BYTE, 1,
        code::ASCII_STRING, 0, 1, b'a', code::LINKED_LIST, 0,
    ]);
    let mixed = r#"{"z":{"💎\u0000":[{"":null},{}],"n":123456789012345678901},"a":{"d":0.10000000000000000001,"t":true}}"#;
    let deep = format!("{}1.5{}", r#"{"a":"#.repeat(100), "}".repeat(100));
    for text in [mixed, &deep] {
        for is_registered in [|_: &i32| false, |id: &i32| id % 2 == 0, |id: &i32| id % 2 == 1] {
            let (types, bytes) = store_with(text, is_registered);
            assert_eq!(show(&types, &bytes).unwrap(), text);
        }
    }
}

#[test]
fn only_the_types_of_json_count_against_its_budget() {
    let mut counted = JsonTypes::default();
    for class in ["__GEMFIRE_JSON2", "__GEMFIRE", "shop.Order"] {
        counted.add(&PdxType::new(class, false, Vec::new()).unwrap().identity(), &[0; 9]);
    }
    assert_eq!(counted, JsonTypes::default());
    let identity = store(r#"{"a": 1}"#).0.0[0].identity();
    counted.add(&identity, &[0; 9]);
    assert_eq!(counted, JsonTypes { count: 1, bytes: identity.len() + 9 });
    let reaches = |count, bytes| counted.reaches(JsonTypes { count, bytes });
    assert_eq!([reaches(1, 99), reaches(2, 9), reaches(2, 99)], [true, true, false]);
}

#[test]
fn a_document_has_the_bytes_of_a_pdx_object() {
    let (_, bytes) = store(r#"[{"a": 300, "b": "x", "c": [1, null]}]"#);
    #[rustfmt::skip]
    assert_eq!(bytes, [
        code::ARRAY_LIST, 1, code::PDX, 0, 0, 0, 12, 0, 0, 0, 0,
        1, 44, code::ASCII_STRING, 0, 1, b'x', code::LINKED_LIST, 2, code::BYTE, 1, code::NULL, 6,
    ]);
}

#[test]
fn objects_of_one_shape_share_a_type() {
    assert_eq!(store(r#"[{"a": 1}, {"a": 2}, {"a": 300}, {"b": {"a": 3}}]"#).0.0.len(), 3);
}

#[test]
fn no_number_loses_a_digit() {
    #[rustfmt::skip]
    let cases = [
        ("0.1", "0.1"), ("-0.0", "-0.0"), ("2.50", "2.5"), ("1E2", "100.0"), ("5e-324", "5e-324"),
        ("9007199254740993", "9007199254740993"), ("9007199254740993.0", "9007199254740993.0"),
        ("-9223372036854775809", "-9223372036854775809"), ("18446744073709551616", "18446744073709551616"),
        ("3.14159265358979323846", "3.14159265358979323846"), ("1e-400", "1E-400"),
        ("-0.00000123456789012345678901", "-0.00000123456789012345678901"),
        ("0.000000123456789012345678901", "1.23456789012345678901E-7"),
        ("123456789012345678901e3", "1.23456789012345678901E+23"),
    ];
    for (written, read) in cases {
        assert_eq!(round_trip(&format!("[{written}]")), format!("[{read}]"));
    }
}

#[test]
fn a_big_integer_has_javas_bytes() {
    let bytes = |text| store(text).1[2..].to_vec();
    assert_eq!(bytes("9223372036854775808"), [0, 0x80, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(bytes("-2361183241434822606848"), [0x80, 0, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn digits_in_strings_are_not_taken_for_numbers() {
    let text = r#"{"1":"2\"3\\","-4\\\"":[5,"6",-7.5,true,false,8]}"#;
    assert_eq!(round_trip(text), text);
}

#[test]
fn bad_documents_are_refused_with_the_reason() {
    let fields: Vec<String> = (0..65_536).map(|index| format!(r#""{index}":0"#)).collect();
    let cases = [
        (r#"{"a": 1, "a": 2}"#.to_owned(), r#""a" is given twice"#),
        ("{}{}".into(), "trailing characters at line 1 column 3"),
        ("[1e400]".into(), "out of range"),
        ("[1e-9999999999]".into(), "out of range"),
        (format!("[0.{}]", "1".repeat(1000)), "longer than 1000"),
        ("[".repeat(101), "more than 100 deep"),
        (format!("[{}0]", "0,".repeat(1_000_000)), "more than 1000000 values"),
        (format!("{{{}}}", fields.join(",")), "more than 65535 fields"),
    ];
    for (text, reason) in cases {
        let error = Json::parse(&text).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn the_deepest_documents_read_back() {
    for (open, close) in [("[", "]"), (r#"{"a":"#, "}")] {
        let text = format!("{}1{}", open.repeat(100), close.repeat(100));
        assert_eq!(round_trip(&text), text);
    }
}

#[test]
fn equality_ignores_field_order_and_spelling() {
    let equal = |a, b| Json::parse(a).unwrap() == Json::parse(b).unwrap();
    assert!(equal(r#"{"a": 2.0, "b": [0.50]}"#, r#"{"b": [5e-1], "a": 2}"#));
    assert!(!equal(r#"{"a": 1}"#, r#"{"a": 1, "b": null}"#));
    assert!(!equal("[1, 2]", "[2, 1]"));
    assert!(!equal("9007199254740993", "9007199254740992.0"));
}

#[test]
fn java_values_read_as_json() {
    let time = |milliseconds: i64| tagged(code::DATE, &milliseconds.to_be_bytes());
    let cases = [
        (tagged(code::FLOAT, &0.1_f32.to_be_bytes()), "0.1"),
        (tagged(code::DOUBLE, &f64::NAN.to_be_bytes()), r#""NaN""#),
        (tagged(code::FLOAT, &f32::NEG_INFINITY.to_be_bytes()), r#""-Infinity""#),
        (vec![code::CHARACTER, 0, b'"'], r#""\"""#),
        (vec![code::STRING, 0, 5, 0xED, 0xA0, 0x80, 0xC0, 0x80], r#""\ud800\u0000""#),
        (time(1_709_210_096_789), r#""2024-02-29T12:34:56.789Z""#),
        (time(-2), r#""1969-12-31T23:59:59.998Z""#),
        (time(4_107_542_400_000), r#""2100-03-01T00:00:00.000Z""#),
        (time(i64::MAX), r#""+292278994-08-17T07:12:55.807Z""#),
        (
            tagged(code::UUID, &(0xAB_u128 << 96 | 1).to_be_bytes()),
            r#""000000ab-0000-0000-0000-000000000001""#,
        ),
        (vec![code::BYTE_ARRAY, 2, 1, 0xFF], "[1,-1]"),
        (vec![code::HASH_SET, 1, code::PDX_ENUM, 0, 0], r#"["RED"]"#),
        (vec![code::HASH_MAP, 1, code::BYTE, 7, code::NULL], r#"{"7":null}"#),
    ];
    for (bytes, expected) in cases {
        assert_eq!(show(&Types::default(), &bytes).as_deref(), Ok(expected));
    }
    let mut out = String::new();
    render_key(Key::text("é\n").form(), &Types::default(), &mut out, 100).unwrap();
    assert_eq!(out, r#""é\n""#);
}

#[test]
fn a_domain_object_shows_its_fields_but_not_deleted_ones() {
    let deleted = PdxField { is_deleted: true, ..PdxField::new("old", FieldType::Byte) };
    let order =
        PdxType::new("shop.Order", true, vec![deleted, PdxField::new("id", FieldType::Short)]).unwrap();
    let mut bytes = Vec::new();
    PdxInstance::write(&mut bytes, 0, &order, &[&[9][..], &[0, 7]]).unwrap();
    assert_eq!(show(&Types(vec![order]), &bytes).as_deref(), Ok(r#"{"id":7}"#));
    assert_eq!(show(&Types::default(), &bytes), Err(DecodeError::UnknownPdxType(0).into()));
}

#[test]
fn values_that_cannot_be_json_are_refused() {
    assert_eq!(show(&Types::default(), &[code::SERIALIZABLE, 0xAC, 0xED]), Err(RenderError::Opaque));
    let mut forged = vec![code::BIG_DECIMAL];
    forged.put_string(r#"1,"admin":true"#);
    assert!(matches!(show(&Types::default(), &forged), Err(RenderError::Decode(DecodeError::Malformed(_)))));

    let (types, mut bytes) = store(r#"{"a": null}"#);
    for _ in 0..crate::MAX_DEPTH {
        let inner = std::mem::take(&mut bytes);
        PdxInstance::write(&mut bytes, 0, &types.0[0], &[inner]).unwrap();
    }
    assert_eq!(show(&types, &bytes), Err(DecodeError::TooDeep.into()));

    let long = render_value((ValueForm::Bytes, &[0; 100]), &types, &mut String::new(), 99);
    assert_eq!(long, Err(RenderError::TooLong));
}

fn documents() -> impl Strategy<Value = Plain> {
    let leaf = prop_oneof![
        Just(Plain::Null),
        any::<bool>().prop_map(Plain::from),
        (any::<i64>(), 0..64).prop_map(|(number, shift)| json!(number >> shift)),
        any::<u64>().prop_map(Plain::from),
        any::<f64>().prop_map(Plain::from),
        prop::collection::vec(any::<char>(), 0..120).prop_map(|text| json!(String::from_iter(text))),
    ];
    leaf.prop_recursive(5, 64, 8, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..8).prop_map(Plain::from),
            prop::collection::vec((".{0,4}", inner), 0..8).prop_map(Plain::from_iter),
        ]
    })
}

proptest! {
    #[test]
    fn documents_read_back_as_written(document in documents()) {
        let read: Plain = serde_json::from_str(&round_trip(&format!("{document:#}"))).unwrap();
        // As text, so that the order of fields counts.
        prop_assert_eq!(read.to_string(), document.to_string());
    }

    #[test]
    fn integers_of_any_size_read_back(text in "-?[1-9][0-9]{0,300}") {
        prop_assert_eq!(round_trip(&text), text);
    }

    #[test]
    fn long_decimals_read_back(text in r"-?[1-9][0-9]{0,20}\.[0-9]{18,40}[1-9]") {
        prop_assert_eq!(round_trip(&text), text);
    }

    #[test]
    fn damaged_values_give_json_or_an_error(document in documents(), place: prop::sample::Index, byte: u8) {
        let (types, mut bytes) = store(&document.to_string());
        *place.get_mut(&mut bytes) = byte;
        if let Ok(text) = show(&types, &bytes) {
            prop_assert!(serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "{}", text);
        }
    }
}
