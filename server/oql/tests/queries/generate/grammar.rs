//! Queries, each with a twin that gives the engine no shortcut.
//!
//! While a text is written, `«a¦b»` stands for `a` in the query and `b` in its twin.

use super::{Dice, Kind, Subject, values};
use crate::fixture::Java;

#[derive(Debug)]
pub struct Query {
    pub text: String,
    /// Has no DISTINCT or LIMIT, hides its conditions from the planner, and adds a column for each ORDER BY term.
    pub twin: String,
    pub parameters: Vec<Java>,
    pub columns: usize,
    pub is_distinct: bool,
    pub is_grouped: bool,
    pub limit: Option<usize>,
    pub reads_one_region: bool,
}

/// One region in a FROM.
#[derive(Clone)]
struct Range {
    name: String,
    has_keys: bool,
    collections: Vec<&'static str>,
}

struct Writer<'a> {
    dice: Dice,
    subjects: &'a [Subject],
    parameters: Vec<Java>,
    ranges: usize,
    /// Otherwise no condition may fail, since the order of a join decides which entries each one meets.
    reads_one_region: bool,
    mixes_kinds: bool,
}

impl Query {
    pub fn new(seed: u64, subjects: &[Subject]) -> Self {
        Writer {
            dice: Dice(seed),
            subjects,
            parameters: Vec::new(),
            ranges: 0,
            reads_one_region: false,
            mixes_kinds: false,
        }
        .query()
    }
}

fn spelled(text: &str, side: usize) -> String {
    let piece = |(place, piece): (usize, &str)| {
        if place % 2 == 0 { piece } else { piece.split('¦').nth(side).unwrap() }.to_owned()
    };
    text.split(['«', '»']).enumerate().map(piece).collect()
}

fn is_inequality(condition: &str) -> bool {
    let sign = if condition.matches("NOT (").count().is_multiple_of(2) { " <> " } else { " = " };
    condition.contains(sign) && [" AND ", " OR ", "SELECT "].iter().all(|word| !condition.contains(word))
}

fn filter(conditions: &[String]) -> String {
    // A lone `<>` keeps the rows for which it is UNDEFINED, and has no shortcut anyway.
    if matches!(conditions, [only] if is_inequality(only)) {
        return clause("WHERE", conditions, "");
    }
    let hidden: Vec<_> =
        conditions.iter().map(|condition| format!("«¦NVL»({condition}«¦, FALSE»)")).collect();
    clause("WHERE", &hidden, " AND ")
}

fn clause(keyword: &str, items: &[String], separator: &str) -> String {
    if items.is_empty() { String::new() } else { format!(" {keyword} {}", items.join(separator)) }
}

impl Range {
    fn spell(&self, expression: &str) -> String {
        let value = if self.has_keys { format!("{}.value", self.name) } else { self.name.clone() };
        expression.replace('@', &value).replace('^', &format!("{}.key", self.name))
    }

    fn declaration(&self, region: &str) -> String {
        let view = if self.has_keys { ".entries" } else { "" };
        let nested =
            self.collections.iter().map(|field| self.spell(&format!(", @.{field} {}{field}", self.name)));
        format!("/{region}{view} {}{}", self.name, nested.collect::<String>())
    }
}

impl Writer<'_> {
    fn range(&mut self) -> Range {
        self.ranges += 1;
        let mut collections: Vec<_> = self.subjects.iter().filter_map(|subject| subject.collection).collect();
        collections.sort_unstable();
        collections.dedup();
        collections.retain(|_| self.dice.one_in(2));
        Range { name: format!("v{}", self.ranges), has_keys: !self.dice.one_in(3), collections }
    }

    fn subject(&mut self, range: &Range) -> (String, Kind) {
        let Subject { expression, collection, kind, .. } = self.dice.pick(self.subjects);
        match collection {
            _ if kind == Kind::Product && !self.reads_one_region => self.subject(range),
            Some(field) if range.collections.contains(&field) => {
                (expression.replace('#', &format!("{}{field}", range.name)), kind)
            }
            None if range.has_keys || expression != "^" => (range.spell(expression), kind),
            _ => self.subject(range),
        }
    }

    fn sortable(&mut self, range: &Range) -> String {
        let (subject, kind) = self.subject(range);
        if kind == Kind::Mixed && !self.mixes_kinds { range.spell("@.x") } else { subject }
    }

    fn parameter(&mut self, value: Java) -> String {
        self.parameters.push(value);
        format!("${}", self.parameters.len())
    }

    fn constant(&mut self, kind: Kind) -> String {
        let value = match self.dice.below(24) {
            0 => return self.dice.pick(&["NULL", "UNDEFINED"]).into(),
            1..4 if self.mixes_kinds => values::mixed(&mut self.dice),
            _ => kind.value(&mut self.dice),
        };
        value.literal().filter(|_| !self.dice.one_in(5)).unwrap_or_else(|| self.parameter(value))
    }

    fn comparison(&mut self, kind: Kind) -> &'static str {
        let all = ["=", "=", "=", "=", "<>", "<", "<=", ">", ">="];
        self.dice.pick(&all[..if kind.is_comparable() || self.mixes_kinds { all.len() } else { 5 }])
    }

    fn test(&mut self, range: &Range) -> String {
        let (subject, kind) = self.subject(range);
        let has_tags = self.subjects.iter().any(|subject| subject.kind == Kind::Tag);
        match self.dice.below(20) {
            0 | 1 => {
                let items: Vec<_> = (0..1 + self.dice.below(4)).map(|_| self.constant(kind)).collect();
                format!("{subject} IN SET({})", items.join(", "))
            }
            2 => {
                let items = self.dice.several(17, 24, |dice| kind.value(dice));
                let [all, first, rest] = [&items[..], &items[..12], &items[12..]]
                    .map(|items| self.parameter(Java::List(items.into())));
                format!("(«{subject} IN {all}¦{subject} IN {first} OR {subject} IN {rest}»)")
            }
            3 => format!("{} {} {subject}", self.constant(kind), self.comparison(kind)),
            4 if range.has_keys => format!("{}.key = {}", range.name, self.constant(Kind::Key)),
            5..9 if matches!(kind, Kind::Text | Kind::Tag) => {
                let pattern =
                    Java::Text(values::prefix(&mut self.dice) + self.dice.pick(&["%", "%", "_", "%a", ""]));
                let literal = pattern.literal().filter(|_| self.dice.one_in(2));
                format!("{subject} LIKE {}", literal.unwrap_or_else(|| self.parameter(pattern)))
            }
            9..13 if has_tags => format!("{} IN {}", self.constant(Kind::Tag), range.spell("@.tags")),
            13 if kind.is_comparable() => {
                format!("{subject} >= {} AND {subject} < {}", self.constant(kind), self.constant(kind))
            }
            14 if matches!(kind, Kind::Text | Kind::Small) => {
                format!("{subject}.equals({})", self.constant(kind))
            }
            15 if self.dice.one_in(3) => format!("IS_DEFINED({subject})"),
            _ => format!("{subject} {} {}", self.comparison(kind), self.constant(kind)),
        }
    }

    fn condition(&mut self, range: &Range, depth: usize) -> String {
        let joiner = match self.dice.below(if depth == 2 { 1 } else { 10 }) {
            0..6 => return self.test(range),
            6 => return format!("NOT ({})", self.condition(range, depth + 1)),
            7 => " AND ",
            _ => " OR ",
        };
        let operands: Vec<_> =
            (0..2 + self.dice.below(2)).map(|_| self.condition(range, depth + 1)).collect();
        format!("({})", operands.join(joiner))
    }

    fn conditions(&mut self, range: &Range, counts: &[usize]) -> Vec<String> {
        (0..self.dice.pick(counts)).map(|_| self.condition(range, 0)).collect()
    }

    /// Ties the inner range to the outer one.
    fn link(&mut self, outer: &Range, inner: &Range) -> String {
        if inner.has_keys && self.dice.one_in(3) {
            return format!("{}.key = {}", inner.name, outer.spell("@.peer"));
        }
        let (own, kind) = self.subject(inner);
        let (other, other_kind) = self.subject(outer);
        match own.replace(&inner.spell("@."), &outer.spell("@.")) {
            _ if kind == other_kind => format!("{own} {} {other}", self.comparison(kind)),
            _ if kind == Kind::Key => format!("{own} = {}", outer.spell("@.peer")),
            same if same != own => format!("{same} = {own}"),
            _ => format!("{own} = {other}"),
        }
    }

    fn subquery(&mut self, outer: &Range) -> String {
        let (inner, region) = (self.range(), self.dice.pick(&["a", "b", "r", "r"]));
        let from = inner.declaration(region);
        let mut conditions = self.conditions(&inner, &[0, 1]);
        if self.dice.one_in(2) {
            let (column, subject) = (self.subject(&inner).0, self.subject(outer).0);
            return format!("{subject} IN (SELECT {column} FROM {from}{})", filter(&conditions));
        }
        conditions.push(self.link(outer, &inner));
        format!("(SELECT * FROM {from}{}).size > {}", filter(&conditions), self.dice.below(2))
    }

    fn aggregate(&mut self, range: &Range) -> String {
        let distinct = self.dice.pick(&["", "", "DISTINCT "]);
        match self.dice.pick(&["*", "COUNT", "SUM", "AVG", "MIN", "MAX"]) {
            "*" => "COUNT(*)".into(),
            "COUNT" => format!("COUNT({distinct}{})", self.subject(range).0),
            name @ ("MIN" | "MAX") => format!("{name}({})", self.sortable(range)),
            name => {
                format!("{name}({distinct}{})", range.spell(self.dice.pick(&["@.n", "@.l", "@.d", "@.id"])))
            }
        }
    }

    fn query(mut self) -> Query {
        let (shape, mut hints) = (self.dice.below(10), Vec::new());
        let reads_one_region = shape > 2;
        (self.reads_one_region, self.mixes_kinds) =
            (reads_one_region, reads_one_region && self.dice.one_in(5));
        let (mut ranges, region) = (vec![self.range()], self.dice.pick(&["a", "a", "a", "a", "r"]));
        let mut from = ranges[0].declaration(region);
        let mut conditions =
            self.conditions(&ranges[0], if reads_one_region { &[0, 1, 1, 1, 1, 2] } else { &[0, 1] });
        if shape == 0 {
            conditions.push(self.subquery(&ranges[0]));
        } else if !reads_one_region {
            let (outer, inner) = (&ranges[0], self.range());
            from = format!("{from}, {}", inner.declaration(self.dice.pick(&["b", "r"])));
            if self.dice.one_in(3) {
                hints.push("'colocated'".into());
                // An entry that is no document has no home.
                conditions.push(format!("{} = {}", outer.spell("@.home"), inner.spell("@.home")));
                conditions.push(outer.spell("@.home >= 0"));
            }
            if hints.is_empty() || self.dice.one_in(2) {
                conditions.push(self.link(outer, &inner));
            }
            conditions.extend(self.conditions(&inner, &[0, 0, 1]));
            ranges.push(inner);
        }
        if self.dice.one_in(4) {
            let indexes = self.dice.pick(self.subjects).indexes;
            hints.push(format!("'{}'", self.dice.pick(indexes).name()));
        }
        let hints =
            if hints.is_empty() { String::new() } else { format!("«<HINT {}> ¦»", hints.join(", ")) };
        self.select(&hints, &format!("{from}{}", filter(&conditions)), &ranges)
    }

    fn select(mut self, hints: &str, from: &str, ranges: &[Range]) -> Query {
        let (is_grouped, range) = (self.dice.one_in(4), &self.dice.pick(ranges));
        let (mut columns, mut keys, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let term_count = self.dice.pick(&[0, 0, 1, 1, 2, 3]);
        if is_grouped {
            keys.extend((0..self.dice.below(3)).map(|_| self.sortable(range)));
            columns.extend(keys.clone());
            // A lone COUNT(*) has rules of its own.
            columns.extend((0..2 + self.dice.below(2)).map(|_| self.aggregate(range)));
            terms.extend((0..term_count).map(|_| self.dice.pick(&columns)));
        } else {
            for range in ranges {
                columns.push(match self.dice.below(8) {
                    0 => range.spell("@"),
                    1..4 => self.subject(range).0,
                    _ => range.spell(if range.has_keys { "^" } else { "@.id" }),
                });
            }
            terms.extend((0..term_count).map(|_| self.sortable(range)));
        }
        let is_distinct = !is_grouped && self.dice.one_in(3);
        let limit = self.dice.pick(&[0, 1, 1, 2, 3, 5, 9]);
        let limit = self.dice.one_in(if terms.is_empty() { 5 } else { 2 }).then_some(limit);
        let order: Vec<_> =
            terms.iter().map(|term| format!("{term}{}", self.dice.pick(&["", " DESC"]))).collect();
        let text = format!(
            "{hints}SELECT {}{}«¦{}, 0» FROM {from}{}{}«{}¦»",
            if is_distinct { "«DISTINCT ¦»" } else { "" },
            columns.join(", "),
            terms.iter().map(|term| format!(", {term}")).collect::<String>(),
            clause("GROUP BY", &keys, ", "),
            clause("ORDER BY", &order, ", "),
            limit.map_or(String::new(), |limit| format!(" LIMIT {limit}")),
        );
        let (text, twin, parameters) = (spelled(&text, 0), spelled(&text, 1), self.parameters);
        let reads_one_region = self.reads_one_region;
        Query {
            text,
            twin,
            parameters,
            columns: columns.len(),
            is_distinct,
            is_grouped,
            limit,
            reads_one_region,
        }
    }
}
