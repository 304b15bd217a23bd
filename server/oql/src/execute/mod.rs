//! Runs a program. It blocks, so it belongs on a thread of its own.

mod expression;
mod fragment;
mod joining;
mod lookup;
mod loops;
mod members;
mod meter;
mod quick;
mod reading;
mod scope;
mod sink;

use std::cell::OnceCell;

use bumpalo::Bump;
use druzy_codec::{JavaString, ValueForm};

use crate::error::Result;
use crate::index::TermTable;
use crate::plan::{Plan, Planner, explain};
use crate::program::{Op, Parts};
use crate::value::{Context, Value};
use crate::{Cluster, Collection, CollectionKind, Datum, ErrorKind, Program, Types};
use joining::Sides;
use members::Fields;
use meter::Meter;
pub use scope::{Item, Scope};

/// One run of a program on one server.
pub struct Execution<'x> {
    planner: Planner<'x>,
    parts: &'x Parts,
    types: &'x dyn Types,
    /// For what lasts throughout.
    arena: &'x Bump,
    parameters: Vec<Value<'x>>,
    shared: Vec<Shared<'x>>,
    /// Of the selects that run within others.
    plans: Vec<OnceCell<Plan<'x>>>,
    sides: Sides,
    fields: Fields,
    meter: Meter<'x>,
}

#[derive(Default)]
struct Shared<'x> {
    value: OnceCell<Value<'x>>,
    /// If IN looks in it.
    members: OnceCell<(&'x [Value<'x>], Option<TermTable>)>,
}

impl Program {
    /// The plan, a line for each step.
    pub fn explain(&self, cluster: &dyn Cluster) -> Result<Vec<String>> {
        explain(&Planner { parts: &self.parts, hints: &self.hints, cluster }, &self.root)
    }

    /// A `SELECT` gives a collection, and so does `EXPLAIN`, with a string for each line.
    pub fn run(&self, parameters: &[druzy_codec::Value], cluster: &dyn Cluster) -> Result<Datum> {
        let arena = Bump::new();
        let mut execution = Execution::new(&self.parts, &self.hints, cluster, &arena);
        if self.explains {
            let line = |line: &String| Value::string(&JavaString::from(line.as_str()), &arena).to_datum();
            let items = self.explain(cluster)?.iter().map(line).collect();
            return Ok(Datum::Collection(
                Collection { kind: CollectionKind::List, columns: None, items }.into(),
            ));
        }
        if parameters.len() < self.parameters {
            let (wanted, given) = (self.parameters, parameters.len());
            return Err(ErrorKind::ParameterCount
                .because(format!("the query takes {wanted} parameters, and has {given}")));
        }
        for parameter in parameters {
            execution.parameters.push(match parameter.form {
                ValueForm::Bytes => Value::byte_array(&parameter.bytes, &arena),
                ValueForm::Object => Value::read(&parameter.bytes, &arena)?,
            });
        }
        execution.work_out_shared()?;
        match self.root.op {
            Op::Select(number) => {
                execution.select_everywhere(number).map(|rows| Datum::Collection(rows.into()))
            }
            _ => execution.evaluate(&self.root, &Scope::root(&arena)).map(Value::to_datum),
        }
    }
}

impl<'x> Execution<'x> {
    pub fn new(parts: &'x Parts, hints: &'x [String], cluster: &'x dyn Cluster, arena: &'x Bump) -> Self {
        Self {
            planner: Planner { parts, hints, cluster },
            parts,
            types: cluster.types(),
            arena,
            parameters: Vec::new(),
            shared: parts.shared.iter().map(|_| Shared::default()).collect(),
            plans: parts.selects.iter().map(|_| OnceCell::new()).collect(),
            sides: Sides::default(),
            fields: Fields::default(),
            meter: Meter::new(cluster),
        }
    }

    pub fn work_out_shared(&self) -> Result<()> {
        for (number, node) in self.parts.shared.iter().enumerate() {
            let datum = match node.op {
                Op::Select(select) => Datum::Collection(self.select_everywhere(select)?.into()),
                _ => self.evaluate(node, &Scope::root(&Bump::new()))?.to_datum(),
            };
            self.set_shared(number, &datum)?;
        }
        Ok(())
    }

    fn set_shared(&self, number: usize, datum: &Datum) -> Result<()> {
        self.meter.hold_for_good(datum.weight())?;
        let value = Value::of_datum(datum, &self.parts.shapes, self.arena)?;
        self.shared.get(number).inspect(|shared| _ = shared.value.set(value));
        Ok(())
    }

    fn context<'a>(&'a self, scope: &Scope<'a>) -> Context<'a> {
        Context { arena: scope.arena, types: self.types }
    }
}
