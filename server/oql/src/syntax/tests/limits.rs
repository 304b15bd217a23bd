use super::{body, error};
use crate::syntax::parser::{MAX_HEIGHT, MAX_TEXT_BYTES};
use crate::syntax::{Expression, parse};

fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn nest((before, after): (&str, &str), times: usize) -> String {
    format!("{}x{}", before.repeat(times), after.repeat(times))
}

#[test]
fn the_tallest_trees_fit_a_small_stack_and_taller_ones_are_refused() {
    on_small_stack(|| {
        for level in [
            ("", "+a"),
            ("", ".a"),
            ("", "[1]"),
            ("not ", ""),
            ("(T) ", ""),
            ("-(", ")"),
            ("a-(", ")"),
            ("a.f(", ")"),
            ("set(", ")"),
            ("(select * from ", ")"),
            ("(select * from /r order by ", ")"),
        ] {
            let tree = body(&nest(level, MAX_HEIGHT - 1));
            assert_eq!(body(&tree.to_string()), tree.clone());
            assert!(error(&nest(level, MAX_HEIGHT)).contains("nested"), "{level:?}");
            assert!(error(&nest(level, 20_000)).contains("nested"), "{level:?}");
        }
        for level in [("(", ")"), ("a or a and a = a < a + a * a in element(select * from ", ")")] {
            assert!(error(&nest(level, 10_000)).contains("nested"));
        }
    });
}

#[test]
fn wide_trees_and_long_tokens_are_fine() {
    on_small_stack(|| {
        assert!(
            matches!(body(&nest(("(a) = 1 or ", ""), 10_000)), Expression::Or(all) if all.len() == 10_001)
        );
        let set = format!("set({})", nest(("1,", ""), 50_000));
        assert!(matches!(body(&set), Expression::Set(all) if all.len() == 50_001));
        for piece in ["é", "''", " ", "\r\n", "/**/", "--\n", "1", "+", "/a"] {
            for start in ["", "1.", "1e", "0x", "$", "(set<"] {
                let _ = parse(&format!("{start}{}", piece.repeat(50_000)));
            }
        }
        assert!(parse(&format!("({}", "set<".repeat(50_000))).is_err());
    });
}

#[test]
fn a_long_text_is_refused() {
    assert!(parse(&"a".repeat(MAX_TEXT_BYTES)).is_ok());
    assert!(error(&"a".repeat(MAX_TEXT_BYTES + 1)).contains("1 MiB"));
}
