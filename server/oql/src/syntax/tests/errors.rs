use super::error;

#[test]
fn an_error_says_where_in_characters() {
    assert_eq!(
        error("select *\r\nfrom /é where )"),
        "syntax error at line 2, column 15: expected an expression, found `)`"
    );
    assert_eq!(error("(a "), "syntax error at line 1, column 4: expected `)`, found the end of the query");
}

#[test]
fn an_error_says_what_to_write() {
    for (text, part) in [
        ("select a from /r group by a having a > 1", "HAVING is not supported"),
        ("select * from /r union select * from /s", "UNION is not supported"),
        ("select * from /r where a between 1 and 2", "x >= low"),
        ("select * from /r join /s on a = b", "no JOIN"),
        ("exists(select * from /r)", "isEmpty"),
        ("a is null", "x = NULL"),
        ("a in (1, 2)", "SET(a, b)"),
        ("a || b", "concat"),
        ("select order from /r", "double quotes"),
        ("2147483648", "ends with L"),
        ("0x1F", "decimal"),
        ("$0", "from $1"),
        ("'a", "quote that is never closed"),
        ("a /* b", "comment that is never closed"),
        ("date '2001-13-01'", "yyyy-mm-dd"),
        ("char 'ab'", "one character"),
        ("select * from /r limit -1", "from 0"),
        ("select * from / r", "name of a region"),
    ] {
        assert!(error(text).contains(part), "{}", error(text));
    }
}
