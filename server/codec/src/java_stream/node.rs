//! `DataSerializer` objects that share their parts, so that their size is known before they are written.

use std::rc::Rc;

use crate::{MAX_DEPTH, MAX_OBJECTS, WriteData, code};

const MAX_BYTES: usize = 64 << 20;
/// How many times longer than its input the output may be.
const MAX_GROWTH: usize = 64;

pub(super) struct Node {
    /// The code, and whatever else comes before the items.
    pub head: Vec<u8>,
    /// For a map, keys and values in turn.
    pub items: Vec<Rc<Node>>,
    size: usize,
    height: usize,
}

impl Node {
    pub fn code(&self) -> u8 {
        self.head.first().copied().unwrap_or(code::NULL)
    }

    pub fn is_string(&self) -> bool {
        matches!(self.code(), code::STRING | code::ASCII_STRING | code::HUGE_STRING | code::HUGE_ASCII_STRING)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.size);
        self.write(&mut out);
        out
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.head);
        for item in &self.items {
            match (self.code(), item.code()) {
                (code::STRING_ARRAY, code::NULL) => out.push(code::NULL_STRING),
                _ => item.write(out),
            }
        }
    }
}

/// A node that has not been checked against the limits.
pub(super) struct Draft {
    pub head: Vec<u8>,
    pub items: Vec<Rc<Node>>,
}

impl Draft {
    pub fn leaf(code: u8, bytes: &[u8]) -> Self {
        Self { head: [&[code], bytes].concat(), items: Vec::new() }
    }

    pub fn collection(code: u8, items: Vec<Rc<Node>>) -> Self {
        let mut head = vec![code];
        head.put_array_length(items.len() / items_per_entry(code));
        if matches!(code, code::TREE_SET | code::TREE_MAP) {
            // The comparator.
            head.push(code::NULL);
        }
        Self { head, items }
    }
}

pub(super) fn items_per_entry(code: u8) -> usize {
    if matches!(code, code::HASH_MAP | code::TREE_MAP) { 2 } else { 1 }
}

/// Bounds each node as it would be written, and the memory of all nodes, even those never written.
pub(super) struct Limits {
    max_size: usize,
    bytes_left: usize,
    objects_left: usize,
}

impl Limits {
    pub fn for_input(length: usize) -> Self {
        let max_size = length.saturating_mul(MAX_GROWTH).min(MAX_BYTES);
        Self { max_size, bytes_left: max_size, objects_left: MAX_OBJECTS }
    }

    pub fn count_objects(&mut self, count: usize) -> Option<()> {
        self.objects_left = self.objects_left.checked_sub(count)?;
        Some(())
    }

    pub fn admit(&mut self, Draft { head, items }: Draft) -> Option<Rc<Node>> {
        self.bytes_left = self.bytes_left.checked_sub(head.len() + items.len())?;
        let size = items.iter().try_fold(head.len(), |size, item| size.checked_add(item.size))?;
        // Back references can nest the output more deeply than the stream.
        let height = 1 + items.iter().map(|item| item.height).max().unwrap_or(0);
        (size <= self.max_size && height < MAX_DEPTH).then(|| Rc::new(Node { head, items, size, height }))
    }
}
