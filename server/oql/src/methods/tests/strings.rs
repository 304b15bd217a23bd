use proptest::prelude::*;

use super::{check, outcome};
use crate::value::Value;

#[test]
fn positions_count_utf16_units() {
    check(
        Value::Null,
        "
        'aé😀z'.length() => 5
        'aé😀z'.charAt(1) => é
        'aé😀z'.substring(2, 4) => 😀
        'aé😀z'.substring(3).length() => 2
        'aé'.substring(2) =>
        'aé😀z'.indexOf('z') => 4
        'aé😀z'.indexOf(128512) => 2
        'éaéa'.indexOf(char 'é', 1) => 2
        'éaéa'.lastIndexOf('éa', 1) => 0
        'éaéa'.lastIndexOf(97) => 3
        'éa'.lastIndexOf('', 1) => 1
        'ab'.lastIndexOf('a', -1) => -1
        'ab'.indexOf('', 9) => 2
        'éab'.startsWith('a', 1) => true
        'ab'.startsWith('', 3) => false
        '😀'.compareTo('～') => -10017
        'a'.compareTo('aéé') => -2
        'hello'.hashCode() => 99162322",
    );
}

#[test]
fn case_space_and_replacement_follow_java() {
    check(
        Value::Null,
        "
        'straße'.toUpperCase() => STRASSE
        'Ab'.toLowerCase() => ab
        'ΟΔΟΣ'.toLowerCase() => οδος
        'É'.equalsIgnoreCase('é') => true
        'ß'.equalsIgnoreCase('ss') => false
        'a'.equalsIgnoreCase(null) => false
        '_'.compareToIgnoreCase('A') => -2
        ' \0é\t'.trim() => é
        '\u{2003}é\u{A0}'.strip().length() => 2
        '  '.isBlank() => true
        'a'.concat('é').contains('aé') => true
        'aaa'.replace('aa', 'b') => ba
        'aé'.replace('', '-') => -a-é-
        'aé'.replace(char 'é', char 'e') => ae",
    );
}

#[test]
fn regular_expressions_follow_java() {
    check(
        Value::Null,
        r"
        'ab'.matches('a|ab') => true
        'abc'.matches('b') => false
        'A.<1'.matches('(?i)a\Q.\E\<[\p{Digit}x]') => true
        ']+'.matches('[]*+]+') => true
        'abc'.replaceAll('b*', '-') => -a--c-
        'aba'.replaceFirst('(?<x>a)', '${x}$11\$') => aa1$ba
        'a,b,,'.split(',') => [a, b]
        ',a,'.split(',', -1) => [, a, ]
        'a,b,c'.split(',', 2) => [a, b,c]
        'aé'.split('') => [a, é]
        ''.split(',').length() => 1
        ','.split(',').length() => 0
        'a'.replaceAll('a', '$1') => Invocation
        'a'.matches('a*+') => Invocation
        'a'.matches('(?=a)a') => Invocation
        'a'.matches('(a)\1') => Invocation
        'a'.matches('\p{L}') => Invocation
        'a'.matches('a)(') => Invocation
        'a'.matches('(a{999}){999}') => Invocation",
    );
}

#[test]
fn bad_calls_fail() {
    check(
        Value::String(&vec![b'a'; 10_000]),
        "
        'ab'.charAt(2) => Invocation
        'ab'.substring(2, 1) => Invocation
        'ab'.substring(-1) => Invocation
        'ab'.startsWith(null) => Invocation
        'ab'.startsWith(1) => no method
        'ab'.charAt(1L) => no method
        'ab'.getClass() => no method
        $1.replace('a', $1) => LowMemory",
    );
}

proptest! {
    #[test]
    fn no_arguments_panic(
        text in "[aé😀\0 ]{0,4}",
        part in r"[aé😀$1\\QEpx{}\[\]^()?*+|]{0,6}",
        index in prop_oneof![-1..8, any::<i32>()],
    ) {
        for name in ["charAt", "substring", "indexOf", "lastIndexOf", "replace", "replaceAll", "split", "matches"] {
            for arguments in [format!("{index}"), format!("'{part}'"), format!("'{part}', {index}"), format!("'a?', '{part}'")] {
                outcome(&format!("'{text}'.{name}({arguments})"), Value::Null);
            }
        }
    }
}
