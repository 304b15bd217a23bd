//! What a condition demands of one field, in a form that can be indexed.

use std::ops::Range;
use std::sync::Arc;

use super::Row;
use super::compiled::Compiled;
use crate::Types;
use crate::error::Result;
use crate::execute::{Execution, Scope};
use crate::index::{Alone, Spans, write_term};
use crate::plan::path_of;
use crate::program::{Node, Op};
use crate::syntax::Comparison;
use crate::value::Value;

/// Looking at more would cost more than it could save.
const MAX_GUARDS: usize = 8;

/// A row whose [`Guard::term`] is in none of the [`Guard::spans`] does not meet the condition, and does not make it
/// fail either.
#[derive(Clone)]
pub struct Guard {
    compiled: Arc<Compiled>,
    subject: Node,
    field: String,
    spans: Spans,
    is_equality: bool,
}

impl Guard {
    /// Guards that have the same one give the same terms.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// In order, and apart.
    pub fn spans(&self) -> impl Iterator<Item = &Range<Vec<u8>>> {
        self.spans.iter()
    }

    /// Whether it lets only listed values pass, as opposed to a range.
    pub fn is_equality(&self) -> bool {
        self.is_equality
    }

    /// Reads the field. If that fails, only the condition itself can tell.
    pub fn term(&self, row: &Row, types: &dyn Types) -> Result<Vec<u8>> {
        self.compiled.run(Some(row), types, |execution, scope| {
            let mut term = Vec::new();
            write_term(execution.operand(&self.subject, scope)?, false, types, &mut term).map(|()| term)
        })
    }
}

pub(super) fn guards_of(compiled: &Arc<Compiled>) -> Vec<Guard> {
    let found = compiled.run(None, &Alone::new(None), |execution, scope| {
        let mut guards = Vec::<Guard>::new();
        let terms = compiled.select().conditions.iter();
        for guard in terms.filter_map(|term| guard_of(term, compiled, execution, scope)) {
            if let Some(known) = guards.iter_mut().find(|known| known.field == guard.field) {
                known.spans = known.spans.intersection(&guard.spans);
                known.is_equality |= guard.is_equality;
            } else if guards.len() < MAX_GUARDS {
                guards.push(guard);
            }
        }
        Ok(guards)
    });
    found.unwrap_or_default()
}

fn guard_of(
    term: &Node,
    compiled: &Arc<Compiled>,
    execution: &Execution<'_>,
    scope: &Scope<'_>,
) -> Option<Guard> {
    let is_constant = |node: &Node| !node.uses(|_| true);
    let passing = |comparison, value: Value<'_>| {
        Spans::passing(comparison, value.opened(scope.arena).ok()?, false, &Alone::new(None)).ok()?
    };
    let compared = |comparison, constant| passing(comparison, execution.evaluate(constant, scope).ok()?);
    let (subject, spans) = match (&term.op, &term.operands[..]) {
        (Op::Compare(comparison), [subject, constant]) if is_constant(constant) => {
            (subject, compared(*comparison, constant)?)
        }
        (Op::Compare(comparison), [constant, subject]) if is_constant(constant) => {
            (subject, compared(comparison.mirrored(), constant)?)
        }
        (Op::In, [subject, constant]) if is_constant(constant) => {
            let members =
                execution.elements(execution.operand(constant, scope).ok()?, scope.arena).ok()??;
            let each = members.iter().map(|member| passing(Comparison::Equal, *member));
            (subject, Spans::union(each.collect::<Option<Vec<_>>>()?))
        }
        (Op::Or, alternatives) => {
            let each =
                alternatives.iter().map(|alternative| guard_of(alternative, compiled, execution, scope));
            return either(each.collect::<Option<_>>()?);
        }
        _ => return None,
    };
    Some(Guard {
        compiled: compiled.clone(),
        subject: subject.clone(),
        field: path_of(subject, compiled.select().from[0], &compiled.parts)?,
        spans,
        is_equality: matches!(term.op, Op::In | Op::Compare(Comparison::Equal)),
    })
}

fn either(guards: Vec<Guard>) -> Option<Guard> {
    let first = guards.first().filter(|first| guards.iter().all(|guard| guard.field == first.field))?.clone();
    let is_equality = guards.iter().all(Guard::is_equality);
    Some(Guard { spans: Spans::union(guards.into_iter().map(|guard| guard.spans)), is_equality, ..first })
}
