//! A query as it was written. Names are not yet resolved.

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    /// It starts with `EXPLAIN`.
    pub explains: bool,
    /// It has `<TRACE>`.
    pub is_traced: bool,
    /// The names in `<HINT 'a', 'b'>`.
    pub hints: Vec<String>,
    pub body: Expression,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Literal(Literal),
    /// `$1` is 0.
    Parameter(usize),
    /// A path with no leading slash.
    Region(String),
    /// An iterator, a column, or an attribute of an iterator that is not named.
    Name(String),
    Attribute(Box<Expression>, String),
    /// With no receiver, it is a method of an iterator that is not named.
    Method(Option<Box<Expression>>, String, Vec<Expression>),
    /// `collection[index]`.
    Subscript(Box<Expression>, Box<Expression>),
    /// `map[*]` with no keys, or `map['a', 'b']`. Only an index's expression has it.
    MapKeys(Box<Expression>, Vec<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Two or more.
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Compare(Comparison, Box<Expression>, Box<Expression>),
    Arithmetic(Operator, Box<Expression>, Box<Expression>),
    In(Box<Expression>, Box<Expression>),
    Like(Box<Expression>, Box<Expression>),
    Set(Vec<Expression>),
    Nvl(Box<Expression>, Box<Expression>),
    Element(Box<Expression>),
    /// The text, and its pattern.
    ToDate(Box<Expression>, Box<Expression>),
    /// `IS_UNDEFINED(x)` is `Not(IsDefined(x))`.
    IsDefined(Box<Expression>),
    /// `(Type) x`, with the type's full name after imports.
    Cast(String, Box<Expression>),
    Aggregate(Aggregate),
    Select(Box<Select>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Undefined,
    Null,
    Boolean(bool),
    Character(u16),
    Integer(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    String(String),
    /// `DATE` and `TIME`, in milliseconds since 1970, UTC.
    Date(i64),
    /// Milliseconds since 1970, UTC.
    Timestamp(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub function: AggregateFunction,
    pub is_distinct: bool,
    /// `None` in `COUNT(*)`.
    pub argument: Option<Box<Expression>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AggregateFunction {
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Select {
    pub is_distinct: bool,
    /// Empty for `*`.
    pub columns: Vec<Column>,
    pub from: Vec<Range>,
    pub filter: Option<Expression>,
    pub group_by: Vec<Expression>,
    pub order_by: Vec<Ordering>,
    /// An integer literal or a parameter.
    pub limit: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub expression: Expression,
    pub alias: Option<String>,
}

/// One iterator of a `FROM`.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    pub collection: Expression,
    pub name: Option<String>,
    /// After `TYPE`: the full name after imports.
    pub type_name: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ordering {
    pub expression: Expression,
    pub is_descending: bool,
}
