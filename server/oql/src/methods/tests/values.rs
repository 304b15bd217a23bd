use druzy_codec::{WriteData, code};

use super::check;
use crate::value::Value;

fn with_strings(start: &[u8], strings: &[&str]) -> Vec<u8> {
    let mut bytes = start.to_vec();
    strings.iter().for_each(|text| bytes.put_string(text));
    bytes
}

#[test]
fn numbers_convert_and_print_as_in_java() {
    check(
        Value::Double(f64::NAN),
        "
        (1e10).intValue() => 2147483647
        (1e10).shortValue() => -1
        (4294967297L).intValue() => 1
        (200).byteValue() => -56
        (0.1f).doubleValue() => 0.10000000149011612
        (9999999).floatValue() => 9999999.0
        (10000000).doubleValue() => 1.0E7
        (0.001).toString() => 0.001
        (-0.00012).toString() => -1.2E-4
        (-0.0).toString() => -0.0
        (-1e999).toString() => -Infinity
        $1.toString() => NaN
        $1.compareTo(1e999) => 1
        $1.isNaN() => true
        (1).isNaN() => no method
        (1).equals(1L) => false
        (1).compareTo(1L) => Invocation",
    );
}

#[test]
fn big_numbers_are_exact() {
    let decimal = |text| with_strings(&[code::BIG_DECIMAL], &[text]);
    check(
        Value::Stored(&decimal("-18446744073709551618.50")),
        "
        $1.longValue() => -2
        $1.scale() => 2
        $1.signum() => -1
        $1.floatValue() => -1.8446744E19
        $1.compareTo($1) => 0",
    );
    check(Value::Stored(&decimal("1E+2000000000")), "$1.longValue() => 0");
    check(Value::Stored(&decimal("x")), "$1.intValue() => Opaque");
    check(Value::Stored(&[code::BIG_INTEGER, 2, 1, 0]), "$1.intValue() => 256\n$1.scale() => no method");
    let ascending = ["-10", "-9.99", "0.00", "1E-7", "0.5", "0.51", "2", "1E+1"];
    let numbers = ascending.map(|text| text.parse::<crate::methods::big_number::BigNumber>().unwrap());
    assert!(numbers.is_sorted_by(|left, right| left.compare(right).is_lt()));
}

#[test]
fn dates_have_fields_in_utc() {
    check(
        Value::Date(1_000_000_000_120),
        "
        $1.toString() => Sun Sep 09 01:46:40 UTC 2001
        $1.getYear() => 101
        $1.getMonth() => 8
        $1.getDate() => 9
        $1.getDay() => 0
        $1.getNanos() => no method
        $1.after(timestamp '2001-09-09 01:46:40') => true
        (timestamp '1969-01-02 03:04:05.060').toString() => 1969-01-02 03:04:05.06
        (timestamp '1969-01-02 03:04:05').toString() => 1969-01-02 03:04:05.0
        (timestamp '1969-01-02 03:04:05.060').getNanos() => 60000000",
    );
    check(Value::Date(i64::MAX), "$1.getYear() => Invocation");
}

#[test]
fn collections_and_maps_are_searched_by_equals() {
    check(
        Value::Stored(&with_strings(&[code::ARRAY_LIST, 2], &["a", "b"])),
        "
        $1.size() => 2
        $1.length() => no method
        $1.toArray().length() => 2
        $1.get(1) => b
        $1.get(2) => Invocation
        $1.indexOf('c') => -1
        $1.contains(null) => false
        $1.containsAll('b,a,b'.split(',')) => true
        $1.containsAll('b,c'.split(',')) => false",
    );
    check(
        Value::Stored(&with_strings(&[code::HASH_MAP, 2], &["a", "x", "b", "y"])),
        "
        $1.toString() => {a=x, b=y}
        $1.size() => 2
        $1.get('b') => y
        $1.get('x') => null
        $1.getOrDefault('x', 1) => 1
        $1.containsValue('x') => true
        $1.keySet().get(0) => no method
        $1.values() => [x, y]
        $1.entries() => [a=x, b=y]",
    );
}

#[test]
fn other_values_have_their_methods() {
    check(
        Value::Stored(&[code::PDX_ENUM, 0, 1]),
        "$1.toString() => RED\n$1.name() => RED\n$1.ordinal() => 2",
    );
    let uuid: Vec<u8> = [code::UUID].into_iter().chain(0..16).collect();
    check(
        Value::Stored(&uuid),
        "$1.toString() => 00010203-0405-0607-0809-0a0b0c0d0e0f\n$1.name() => no method",
    );
    check(Value::Stored(&[code::ARRAY_LIST, 1].repeat(10_000)), "$1.toString() => Invocation");
    check(Value::Null, "true.booleanValue() => true\n(char 'c').compareTo(char 'a') => 2");
}

#[test]
fn a_pdx_instance_prints_its_fields_by_name() {
    let order = [code::PDX, 0, 0, 0, 5, 0, 0, 0, 9, 0, 0, 0, 7, 1];
    check(Value::Stored(&order), "$1.toString() => PDX[9,Order]{active=true, id=7}");
}
