use druzy_codec::JavaString;
use proptest::prelude::*;

use crate::methods::{Like, to_date};
use crate::syntax::{Expression, Literal, parse};

fn like(text: &str, pattern: &str) -> bool {
    Like::new(JavaString::from(pattern).as_modified_utf8()).matches(JavaString::from(text).as_modified_utf8())
}

#[test]
fn a_backslash_makes_a_wildcard_plain() {
    assert!(like("a%_", r"a\%\_") && !like("ab_", r"a\%\_"));
    assert!(like(r"a\b", r"a\\%") && like("ab", r"a\b\"));
    for (pattern, prefix) in [(r"a\%b_c%", "a%b"), ("%a", ""), ("_a", ""), ("ab", "ab")] {
        assert_eq!(Like::new(pattern.as_bytes()).prefix(), prefix.as_bytes());
    }
}

#[test]
fn many_wildcards_take_no_time() {
    assert!(!like(&"a".repeat(100_000), &format!("{}%b%", "%a_".repeat(10_000))));
}

#[test]
fn dates_are_read_leniently() {
    for (text, pattern, expected) in [
        ("10/09/05", "MM/dd/yy", "2005-10-09 00:00:00"),
        ("1/2/1999 and more", "M/d/yy", "1999-01-02 00:00:00"),
        ("991231235958007", "yyMMddHHmmssSSS", "1999-12-31 23:59:58.007"),
        ("2001-14-32", "yyyy-MM-dd", "2002-03-04 00:00:00"),
        ("wed, 4 JULY 2001 12:08 AM", "EEE, d MMM yyyy h:mm a", "2001-07-04 00:08:00"),
        ("04Jul2001 1 o'clock pm", "ddMMMMyyyy K 'o''clock' a", "2001-07-04 13:00:00"),
        ("2001-07-04T12:08:56.5-07:00", "yyyy-MM-dd'T'HH:mm:ss.SXXX", "2001-07-04 19:08:56.005"),
        ("24 +0130", "k Z", "1969-12-31 22:30:00"),
        ("1 GMT-1:00", "H z", "1970-01-01 02:00:00"),
        ("1 PST", "H z", "1970-01-01 09:00:00"),
        ("1Z", "HX", "1970-01-01 01:00:00"),
    ] {
        let read = Expression::Literal(Literal::Timestamp(to_date(text, pattern).unwrap()));
        assert_eq!(read, parse(&format!("timestamp '{expected}'")).unwrap().body, "{text}");
    }
    for (text, pattern) in [("1-2", "M/d"), ("", "y"), ("1", "q"), ("1", "y'"), ("1", ""), ("999999999", "y")]
    {
        assert_eq!(to_date(text, pattern).unwrap_err().kind(), crate::ErrorKind::Invalid);
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn like_agrees_with_a_regular_expression(text in "[aaaé😀]{0,6}", pattern in "(a|é|😀|%|%|_){0,6}") {
        let regex = format!("^{}$", pattern.replace('%', ".*").replace('_', "."));
        prop_assert_eq!(like(&text, &pattern), regex_lite::Regex::new(&regex).unwrap().is_match(&text));
    }

    #[test]
    fn no_date_panics(text in "([0-9]{1,10}|[-+: é]|GMT|May){0,6}", pattern in "[yMdDHhamSzE' :é-]{0,6}") {
        let _ = to_date(&text, &pattern);
    }
}
