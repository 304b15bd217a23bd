//! JSON comes back as it was sent.

use super::*;

/// Each in the form in which the server writes it.
const VALUES: &[&str] = &[
    "0",
    "-129",
    "2147483648",
    "9007199254740993",
    "-9223372036854775808",
    "9223372036854775808",
    "-123456789012345678901234567890",
    "0.1",
    "2.0",
    "-0.0",
    "0.12345678901234567890123",
    "12345678901234567890.5",
    "null",
    "true",
    "{}",
    "[]",
    r#"[[],[[null,{}]],[1,[70000,["x"]]]]"#,
    r#"{"a":{"b":{},"c":null}}"#,
    r#""""#,
    r#""\u0000\u001f\"\\\n/""#,
    "\"é€💎\u{7F}\u{2028}\u{FEFF}\u{FFFF}\u{10FFFF}\"",
    r#"{"":1," ":2,"a.b":3,"A":4,"a":5,"\u0000":6,"💎":7,"\"":8,"select":9,"@type":"shop.Order"}"#,
];

#[test]
fn documents_read_back_exactly() {
    let rest = Rest::start();
    let deep = format!("{}1{}", r#"{"a":"#.repeat(99), "}".repeat(99));
    let long = format!("\"{}\"", "💎".repeat(20_000));
    for region in ["orders", "products"] {
        let entry = format!("/{region}/1");
        let select = |columns| rest.query(&format!("SELECT {columns} FROM /{region} e")).expect(200).body;
        for value in VALUES.iter().copied().chain([deep.as_str(), &long]) {
            let (array, object) = (format!("[{value}]"), format!(r#"{{"v":{value}}}"#));
            for document in [&array, &object] {
                rest.put(&entry, document);
                assert_eq!(rest.get(&entry).body, *document);
                assert_eq!(select("*"), format!("[{document}]"));
            }
            assert_eq!(select("e.v"), array);
            assert_eq!(select("e.v AS a, e.v AS b"), format!(r#"[{{"a":{value},"b":{value}}}]"#));
        }
    }
}

#[test]
fn a_body_may_be_in_several_encodings() {
    let rest = Rest::start();
    let utf16: Vec<u8> = "\u{FEFF}[\"é\"]".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let encodings =
        [("", "\u{FEFF}[\"é\"]".as_bytes()), ("", &utf16), ("; charset=ISO-8859-1", b"[\"\xE9\"]")];
    for (key, (charset, body)) in encodings.into_iter().enumerate() {
        let path = format!("/geode/v1/products/{key}");
        rest.http.send("PUT", &path, &format!("application/json{charset}"), body).expect(200);
        assert_eq!(rest.http.get(&path).json(200), json!(["é"]));
    }
}
