//! One spelling for an expression over a region's entry, whatever its iterators are called.

use std::fmt::Write;

use crate::program::{Node, Op, Parts, Slot, Source};

/// The heights of an expression and of its iterators' collections add up.
const MAX_DEPTH: usize = 200;

/// `None` unless the expression reads the region's entry, and nothing else that can vary.
pub fn path_of(node: &Node, region: Slot, parts: &Parts) -> Option<String> {
    let mut speller =
        Speller { region, parts, elements: Vec::new(), reads_entry: false, text: String::new() };
    speller.spell(node, 0)?;
    speller.reads_entry.then_some(speller.text)
}

struct Speller<'a> {
    region: Slot,
    parts: &'a Parts,
    /// Numbered as they are met, to tell one iterator that is used twice from two over the same collection.
    elements: Vec<Slot>,
    reads_entry: bool,
    text: String,
}

impl Speller<'_> {
    fn spell(&mut self, node: &Node, depth: usize) -> Option<()> {
        let depth = Some(depth + 1).filter(|&depth| depth <= MAX_DEPTH)?;
        match node.op {
            Op::Key(slot) | Op::Value(slot) => {
                self.reads_entry = true;
                (slot == self.region).then_some(())?;
                write!(self.text, "{}", if matches!(node.op, Op::Key(_)) { "key" } else { "value" })
            }
            Op::Element(slot) => {
                match (self.elements.iter().position(|&met| met == slot), &self.parts.sources[slot]) {
                    (Some(number), _) => write!(self.text, "#{number}"),
                    (None, Source::Collection(source)) => {
                        self.text.push_str("each ");
                        // An element of anything else is no part of the entry.
                        self.reads_entry = false;
                        self.spell(source, depth).filter(|()| self.reads_entry)?;
                        self.elements.push(slot);
                        Ok(())
                    }
                    _ => return None,
                }
            }
            Op::Shared(number) => return self.spell(&self.parts.shared[number], depth),
            Op::Attribute(name) => write!(self.text, "{:?}", self.parts.names[name]),
            Op::Method(name) => write!(self.text, "call {:?}", self.parts.names[name]),
            Op::Like(_) => write!(self.text, "like"),
            Op::Parameter(_) | Op::Owner(_) | Op::Struct(_) | Op::Select(_) | Op::Aggregate(..) => {
                return None;
            }
            ref op => write!(self.text, "{op:?}"),
        }
        .ok()?;
        for (place, operand) in node.operands.iter().enumerate() {
            self.text.push(if place == 0 { '(' } else { ',' });
            self.spell(operand, depth)?;
        }
        self.text.extend((!node.operands.is_empty()).then_some(')'));
        Some(())
    }
}
