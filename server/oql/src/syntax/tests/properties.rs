use proptest::prelude::*;
use proptest::sample::select;

use super::body;
use crate::syntax::{parse, parse_index};

const SOUP: &str = "select distinct * from where group order by limit in not like and or as type import explain \
    < > hint trace ( ( ) ) [ ] , ; : . -> + - / % ! = a a b é 1 1. 1L $1 'x' \"y\" /r set int date count ' \" /* --";

const LEAVES: &[&str] = &[
    "a",
    "date",
    "type",
    "explain",
    "list",
    "\"from\"",
    "\"a \"\" b\"",
    "1",
    "-1",
    "2L",
    "-0.0",
    "1e30F",
    "$1",
    "'it''s'",
    "/r",
    "/r-/s",
    "/'a b'",
    "null",
    "count(*)",
    "time '00:00:00'",
    "f()",
    "\"set\"()",
];

/// Each `#` and `@` is an operand.
const SHAPES: &[&str] = &[
    "# or @",
    "# and @",
    "# = @",
    "# < @",
    "# > @",
    "# + @",
    "# - @",
    "# * @",
    "# / @",
    "# in @",
    "# like @",
    "not #",
    "- #",
    "(T) #",
    "(\"int\") #",
    "#.select",
    "#.f(@)",
    "#[@]",
    "set(#, @)",
    "nvl(#, @)",
    "element(#)",
    "is_defined(#)",
    "max(distinct #)",
    "select # as c from @ x",
    "select * from # type int where @",
    "select # from /r group by @ order by # desc limit 1",
];

fn queries() -> impl Strategy<Value = String> {
    select(LEAVES).prop_map(str::to_owned).prop_recursive(5, 32, 2, |inner| {
        (select(SHAPES), inner.clone(), inner).prop_map(|(shape, first, second)| {
            shape.replace('#', &format!("(({first}))")).replace('@', &format!("(({second}))"))
        })
    })
}

fn assert_round_trip_if_valid(text: &str) {
    let _ = parse_index(text, Some(text));
    if let Ok(statement) = parse(text) {
        assert_eq!(body(&statement.body.to_string()), statement.body, "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn any_text_is_parsed_or_refused(text in any::<String>()) {
        assert_round_trip_if_valid(&text);
    }

    #[test]
    fn any_tokens_are_parsed_or_refused(
        tokens in prop::collection::vec(select(SOUP.split(' ').collect::<Vec<_>>()), 0..10),
    ) {
        assert_round_trip_if_valid(&tokens.join(" "));
        assert_round_trip_if_valid(&tokens.concat());
    }

    #[test]
    fn a_shown_tree_parses_back(text in queries()) {
        let tree = body(&text);
        prop_assert_eq!(body(&tree.to_string()), tree);
    }
}
