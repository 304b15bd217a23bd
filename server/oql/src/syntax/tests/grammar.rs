use super::body;
use crate::syntax::{Expression, Literal, parse, parse_index};

fn assert_shown(cases: &[(&str, &str)]) {
    for (text, shown) in cases {
        assert_eq!(body(text).to_string(), *shown);
        assert_eq!(body(text), body(shown), "{text}");
    }
}

#[test]
fn operators_bind_as_in_geode() {
    assert_shown(&[
        ("a or (b and (c = (d < (e + (f * (g in (not h)))))))", "a OR b AND c = d < e + f * g IN NOT h"),
        ("(a or b) and not (c = d)", "(a OR b) AND NOT (c = d)"),
        ("(!a) != b", "NOT a <> b"),
        ("(a - b) - (c - d)", "a - b - (c - d)"),
        ("a mod +b", "a % b"),
        ("not (a in b) and not (a like 'x')", "a NOT IN b AND a NOT LIKE 'x'"),
        ("(a or b) or (c or d)", "a OR b OR c OR d"),
        ("- - a - -(1) - -1", "-(-a) - -(1) - -1"),
        ("not is_defined(a)", "IS_UNDEFINED(a)"),
    ]);
}

#[test]
fn a_slash_divides_after_an_operand_and_starts_a_region_elsewhere() {
    assert_shown(&[
        ("a/b/2", "a / b / 2"),
        ("(a)/b", "a / b"),
        ("/a-1/b_#@+:$.size/2", "/a-1/b_#@+:$.size / 2"),
        ("/a->size", "/a.size"),
        ("/'a.b'/c", "/'a.b/c'"),
        ("/a/* b */ -- c", "/a"),
    ]);
    assert_eq!(body("/1a/é"), Expression::Region("1a/é".into()));
}

#[test]
fn a_select_has_every_clause() {
    assert_shown(&[
        (
            "select distinct n: p.a, p.b as m, count(*) c from p in /r, p.x as y type T, $1 z \
             where p.type = 1 group by p.a, p.b order by n desc, m asc limit $2;",
            "SELECT DISTINCT p.a AS n, p.b AS m, COUNT(*) AS c FROM /r p, p.x y TYPE T, $1 z \
             WHERE p.type = 1 GROUP BY p.a, p.b ORDER BY n DESC, m LIMIT $2",
        ),
        ("select all * from (select * from /r) x limit 0", "SELECT * FROM (SELECT * FROM /r) x LIMIT 0"),
        ("select sum(distinct date) from (p.all) q", "SELECT SUM(DISTINCT date) FROM p.all q"),
        ("element(select \"from\" from /r)->f(1)[$1.x]", "ELEMENT(SELECT \"from\" FROM /r).f(1)[$1.x]"),
        ("nvl(f(), to_date('1', 'd')) in set()", "NVL(f(), TO_DATE('1', 'd')) IN SET()"),
    ]);
}

#[test]
fn types_get_their_full_names() {
    assert_shown(&[
        ("import a.order.C; ((C) x).y", "((\"a.order.C\") x).y"),
        ("import a.C as D; select * from /r type D", "SELECT * FROM /r TYPE \"a.C\""),
        ("import a.C; (C) /r", "(\"a.C\") (/r)"),
        ("(map<string, list<a.B>>) /r", "(\"java.util.Map\") (/r)"),
        ("(int) -x", "(\"java.lang.Integer\") (-x)"),
        ("(a) - x", "a - x"),
        ("(a) not in x", "a NOT IN x"),
        ("(list < a)", "list < a"),
    ]);
}

#[test]
fn literals_have_javas_values() {
    for (text, literal) in [
        ("-2147483648", Literal::Integer(i32::MIN)),
        ("-9223372036854775808L", Literal::Long(i64::MIN)),
        ("010", Literal::Integer(10)),
        ("1.5f", Literal::Float(1.5)),
        ("1.", Literal::Double(1.0)),
        ("2D", Literal::Double(2.0)),
        ("1e-3", Literal::Double(0.001)),
        ("-1e400", Literal::Double(f64::NEG_INFINITY)),
        ("'it''s\\'", Literal::String("it's\\".into())),
        ("char ''''", Literal::Character(39)),
        ("nil", Literal::Null),
        ("Undefined", Literal::Undefined),
        ("date '2001-2-31'", Literal::Date(983_577_600_000)),
        ("time '01:02:03'", Literal::Date(3_723_000)),
        ("timestamp '1969-12-31 23:59:59.25'", Literal::Timestamp(-750)),
    ] {
        assert_eq!(body(&literal.to_string()), body(text));
        assert_eq!(body(text), Expression::Literal(literal));
    }
}

#[test]
fn directives_precede_the_query() {
    let statement = parse("explain <trace> import a.B; <hint 'i', 'j'> select * from /r").unwrap();
    assert!(statement.explains && statement.is_traced);
    assert_eq!(statement.hints, ["i", "j"]);
    assert_eq!(parse("1 in (<HINT 'k'> select * from /r)").unwrap().hints, ["k"]);
    assert!(!parse("explain < 1").unwrap().explains);
}

#[test]
fn only_an_index_has_several_map_keys() {
    for text in ["p.m[*]", "p.m['a', 'b']"] {
        let (expression, from) = parse_index(text, Some("/r p, p.positions.values pos")).unwrap();
        assert!(matches!(expression, Expression::MapKeys(..)));
        assert_eq!((expression.to_string().as_str(), from.len()), (text, 2));
        assert!(parse(text).is_err());
    }
    assert_eq!(parse_index("m['a']", None).unwrap(), (body("m['a']"), Vec::new()));
    assert!(parse_index("a", Some("/r where a")).is_err());
}
