//! Java-serialized JDK values, read as `DataSerializer` objects.

#![allow(clippy::unwrap_used, reason = "the helpers of tests")]

mod support;

use druzy_codec::{Object, Reader, WriteData, code, plain_form};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use support::{JAVA_OBJECT, hex, string};

fn fixtures() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let lines = include_str!("support/java_streams.txt").lines().filter(|line| !line.starts_with('#'));
    lines
        .filter_map(|line| line.split_once(' '))
        .map(|(name, text)| (name, tagged(code::SERIALIZABLE, &hex(text))))
}

fn fixture(name: &str) -> Vec<u8> {
    fixtures().find(|fixture| fixture.0 == name).unwrap().1
}

#[track_caller]
fn check(name: &str, expected: Vec<u8>) {
    Object::decode(&expected).unwrap();
    assert_eq!(plain_form(&fixture(name)), Some(expected), "{name}");
}

fn tagged(code: u8, bytes: &[u8]) -> Vec<u8> {
    [&[code], bytes].concat()
}

fn list(items: &[Vec<u8>]) -> Vec<u8> {
    [vec![code::ARRAY_LIST, items.len() as u8], items.concat()].concat()
}

fn color(name: &str) -> Vec<u8> {
    [vec![code::GEODE_ENUM], string("G$Color"), string(name)].concat()
}

#[test]
fn enums_and_dates() {
    check("enum", color("GREEN"));
    check("sql_date", tagged(code::DATE, &1000_i64.to_be_bytes()));
    check("sql_time", tagged(code::DATE, &(-2_i64).to_be_bytes()));
}

#[test]
fn collections_keep_their_order() {
    let (a, b, null) = (|| string("a"), || string("b"), || vec![code::NULL]);
    let one_list = || list(&[a()]);
    let set = || [vec![code::HASH_SET, 1], a()].concat();
    let map = || [vec![code::HASH_MAP, 1], a(), b()].concat();
    check("as_list", list(&[a(), null(), string("é"), a()]));
    check("list_of", one_list());
    check("set_of", set());
    check("map_of", map());
    check("to_list", list(&[a(), null()]));
    check("singletons", list(&[one_list(), set(), map()]));
    let empties = [code::ARRAY_LIST, code::HASH_SET, code::HASH_MAP, code::HASH_SET, code::HASH_MAP];
    check("empties", list(&empties.map(|code| vec![code, 0])));
    for name in ["unmodifiable", "synchronized"] {
        check(name, list(&[one_list(), one_list(), set(), set(), map(), map()]));
    }
    check("linked_map", [vec![code::HASH_MAP, 2], b(), a(), a(), null()].concat());
    check("queues", list(&[one_list(), list(&[b(), a()])]));
    check(
        "own_codes",
        list(&[
            [vec![code::LINKED_LIST, 1], a()].concat(),
            [vec![code::LINKED_HASH_SET, 1], a()].concat(),
            [vec![code::TREE_SET, 1, code::NULL], a()].concat(),
            [vec![code::TREE_MAP, 1, code::NULL], a(), b()].concat(),
        ]),
    );
}

#[test]
fn elements() {
    let bytes = plain_form(&fixture("boxes")).unwrap();
    let boxes = vec![
        Object::Boolean(true),
        Object::Character(99),
        Object::Byte(1),
        Object::Short(2),
        Object::Integer(3),
        Object::Long(4),
        Object::Float(5.0),
        Object::Double(6.0),
    ];
    assert_eq!(Object::decode(&bytes), Ok(Object::List(boxes)));
    check(
        "values",
        list(&[
            tagged(code::DATE, &7_i64.to_be_bytes()),
            tagged(code::TIMESTAMP, &1234_i64.to_be_bytes()),
            tagged(code::TIMESTAMP, &(-1_i64).to_be_bytes()),
            tagged(code::UUID, &(1_u128 << 64 | 2).to_be_bytes()),
            color("RED"),
            color("RED"),
        ]),
    );
    let integers =
        ["0100", "020080", "0180", "02ff7f", "02ff00"].map(|text| tagged(code::BIG_INTEGER, &hex(text)));
    let decimals = ["0.00", "-1.50", "1E+3", "0.000001", "1.2E-7", "1000000000000000000.05"]
        .map(|text| tagged(code::BIG_DECIMAL, &string(text)));
    check("numbers", list(&[&integers[..], &decimals].concat()));
    let array_of = |class_name| [vec![code::OBJECT_ARRAY, 1, code::CLASS], string(class_name)].concat();
    check(
        "arrays",
        list(&[
            vec![code::INT_ARRAY, 1, 0, 0, 0, 1],
            [vec![code::STRING_ARRAY, 2], string("a"), vec![code::NULL_STRING]].concat(),
            [array_of("[B"), vec![code::BYTE_ARRAY, 1, 1]].concat(),
            [array_of("G$Color"), color("RED")].concat(),
        ]),
    );
}

#[test]
fn other_streams_have_no_plain_form() {
    for name in ["own_class", "comparator", "cycle", "wrapped_cycle", "date_like_null"] {
        assert_eq!(plain_form(&fixture(name)), None, "{name}");
    }
    assert_eq!(plain_form(&hex(JAVA_OBJECT)), None);
    assert_eq!(plain_form(&string("a")), None);
}

#[test]
fn only_a_whole_object_is_read() {
    for (name, bytes) in fixtures() {
        assert!((0..bytes.len()).all(|end| plain_form(&bytes[..end]).is_none()), "{name}");
        let longer = [&bytes[..], &[0x70]].concat();
        assert_eq!(plain_form(&longer), None, "{name}");
        assert_eq!(Object::read(&mut Reader::new(&longer)), Ok(Object::Opaque(&bytes)), "{name}");
    }
}

/// The start of a `List.of`, whose class takes handle 0 and which takes handle 1.
fn outer_list(length: usize) -> Vec<u8> {
    let mut bytes = fixture("list_of");
    bytes.truncate(bytes.len() - 9);
    bytes.extend((length as u32).to_be_bytes());
    bytes
}

fn inner_list(length: usize) -> Vec<u8> {
    hex(&format!("73 71007e0000 00000001 7704 {length:08x}"))
}

fn reference(handle: usize) -> Vec<u8> {
    hex(&format!("71 {:08x}", 0x7E_0000 + handle))
}

const END: u8 = 0x78;

/// A list of lists, each of which holds the one before it `width` times.
fn chain(length: usize, width: usize) -> Vec<u8> {
    let mut bytes = [outer_list(length + 1), inner_list(0), vec![END]].concat();
    for link in 0..length {
        bytes.extend([inner_list(width), reference(link + 2).repeat(width), vec![END]].concat());
    }
    bytes.push(END);
    bytes
}

#[test]
fn nesting_is_bounded() {
    let nested =
        |depth| [outer_list(1), inner_list(1).repeat(depth), vec![0x70], vec![END; depth + 1]].concat();
    let test = move || {
        Object::decode(&plain_form(&nested(120)).unwrap()).unwrap();
        assert_eq!(plain_form(&nested(100_000)), None);
        Object::decode(&plain_form(&chain(120, 1)).unwrap()).unwrap();
        assert_eq!(plain_form(&chain(130, 1)), None);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn output_is_bounded() {
    assert!(plain_form(&chain(5, 2)).is_some());
    assert_eq!(plain_form(&chain(16, 2)), None);
    assert_eq!(plain_form(&chain(100, 2)), None);

    let text = "x".repeat(2 << 20);
    let repeated = |times: usize| {
        let length = hex(&format!("7c {:016x}", text.len()));
        [&outer_list(times), &length, text.as_bytes(), &reference(2).repeat(times - 1), &[END]].concat()
    };
    let mut twice = vec![code::ARRAY_LIST, 2];
    (0..2).for_each(|_| twice.put_string(&text));
    assert!(plain_form(&repeated(2)) == Some(twice));
    assert!(plain_form(&repeated(33)).is_none());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(4000))]

    #[test]
    fn a_mutated_stream_gives_nothing_or_an_object(
        mut bytes in select(fixtures().map(|fixture| fixture.1).collect::<Vec<_>>()),
        edits in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), 0..9_u8, 0x70..0x7F_u8], 0..6), 1..4),
    ) {
        for (index, byte, kind) in edits {
            let at = index.index(bytes.len());
            match kind {
                0 => bytes.insert(at, byte),
                1 => drop(bytes.remove(at)),
                _ => bytes[at] = byte,
            }
        }
        if let Some(plain) = plain_form(&bytes) {
            prop_assert!(plain.len() <= 64 * bytes.len());
            prop_assert!(Object::decode(&plain).is_ok());
        }
    }
}
