//! What to write in place of the forms that OQL reserves, or that SQL has, and that do not work.

use super::tokens::look_up;

const JOIN: &str = "there is no JOIN; list the regions in FROM, with commas, and relate them in WHERE";
const QUANTIFIER: &str =
    "ALL, ANY and SOME are not supported; use IN, or compare with a SELECT of MIN or MAX";
const DECLARATION: &str = "DEFINE, UNDEFINE and DECLARE are not supported; use a nested SELECT or parameters";
const CONSTRUCTOR: &str = "ARRAY, BAG and LIST are not supported; write SET(...), or pass a parameter";
const END: &str = "FIRST and LAST are not supported; write ELEMENT(SELECT ... ORDER BY ... LIMIT 1)";
const DISTINCT: &str = "DISTINCT and LISTTOSET are not functions; write (SELECT DISTINCT * FROM ...)";

/// For a token at which, or just after which, parsing failed.
pub fn for_token(text: &str) -> Option<&'static str> {
    const ADVICE: &[(&str, &str)] = &[
        ("HAVING", "HAVING is not supported; put the grouping SELECT in the FROM of another, with a WHERE"),
        ("UNION", "UNION is not supported; join the conditions with OR, or run two queries"),
        ("INTERSECT", "INTERSECT is not supported; write x IN (SELECT ...)"),
        ("EXCEPT", "EXCEPT is not supported; write x NOT IN (SELECT ...)"),
        ("BETWEEN", "BETWEEN is not supported; write x >= low AND x <= high"),
        ("EXISTS", EXISTS),
        ("FOR", "FOR ALL is not supported; write (SELECT * FROM ... WHERE NOT (...)).isEmpty"),
        ("IS", "IS is not supported; write x = NULL, x <> NULL or IS_DEFINED(x)"),
        ("ANDTHEN", "ANDTHEN is not supported; write AND"),
        ("ORELSE", "ORELSE is not supported; write OR"),
        ("OFFSET", "OFFSET is not supported; order by a key, and ask for keys after the last one seen"),
        ("ESCAPE", "ESCAPE is not supported; write a backslash before % or _"),
        ("||", "|| is not supported; write a.concat(b) for strings, or OR for conditions"),
        ("&&", "write AND"),
        ("==", "write ="),
        ("JOIN", JOIN),
        ("INNER", JOIN),
        ("LEFT", JOIN),
        ("ALL", QUANTIFIER),
        ("DISTINCT", DISTINCT),
        ("DEFINE", DECLARATION),
        ("UNDEFINE", DECLARATION),
        ("DECLARE", DECLARATION),
    ];
    look_up(text, ADVICE)
}

const EXISTS: &str = "EXISTS is not supported; write NOT (SELECT ...).isEmpty";

/// For a word before a parenthesis, which would otherwise be a method.
pub fn for_function(name: &str) -> Option<&'static str> {
    const ADVICE: &[(&str, &str)] = &[
        ("EXISTS", EXISTS),
        ("UNIQUE", "UNIQUE is not supported; write (SELECT ...).size = 1"),
        ("ABS", "ABS is not supported; compare with both bounds, as in x > -5 AND x < 5"),
        ("FLATTEN", "FLATTEN is not supported; write (SELECT y FROM collection x, x y)"),
        ("STRUCT", "STRUCT is not supported; select several columns, as in SELECT x AS a, y AS b"),
        ("LISTTOSET", DISTINCT),
        ("FIRST", END),
        ("LAST", END),
        ("ARRAY", CONSTRUCTOR),
        ("BAG", CONSTRUCTOR),
        ("LIST", CONSTRUCTOR),
        ("ANY", QUANTIFIER),
        ("SOME", QUANTIFIER),
    ];
    look_up(name, ADVICE)
}
