//! Reads a stream of ordinary JDK values into the `DataSerializer` object that means the same.

use std::rc::Rc;

use super::grammar::{
    self, ARRAY, CLASS_DESCRIPTION, END_OF_BLOCKS, ENUM, HAS_WRITE_METHOD, IS_ENUM, IS_EXTERNALIZABLE,
    LONG_STRING, NULL, OBJECT, Piece, REFERENCE, STRING, primitive_width,
};
use super::node::{Draft, Limits, Node};
use super::shape::{self, Contents, Shape};
use crate::{MAX_DEPTH, Reader, code};

/// No listed class comes near these, which keep the cost of one object small.
const MAX_LINEAGE: usize = 8;
const MAX_FIELDS: u16 = 8;

/// The `DataSerializer` equivalent of one whole object that starts with [`code::SERIALIZABLE`].
///
/// Enum constants, and the JDK's common values, collections and arrays of them, have one. Any other class
/// gives `None`, as do a comparator, a cycle, a date of -1 ms, a decimal of thousands of digits, and output
/// that would be too deep, over 64 MiB or over 64 times the input. A timestamp keeps whole milliseconds.
pub fn plain_form(serialized: &[u8]) -> Option<Vec<u8>> {
    let mut reader = Reader::new(serialized.strip_prefix(&[code::SERIALIZABLE])?);
    grammar::header(&mut reader).ok()?;
    let mut parser = Parser { reader, handles: Vec::new(), limits: Limits::for_input(serialized.len()) };
    let root = parser.object(0)?;
    parser.reader.expect_end().ok()?;
    Some(root.to_bytes())
}

struct Class<'a> {
    name: &'a [u8],
    flags: u8,
    /// `None` for an array or an enum.
    shape: Option<Shape>,
    /// Each name, with a width if the field is primitive.
    fields: Vec<(&'a [u8], Option<usize>)>,
    /// The nearest comes last.
    ancestors: Vec<Rc<Class<'a>>>,
}

#[derive(Clone)]
enum Handle<'a> {
    /// Still being read, so a reference to it is a cycle.
    Open,
    Class(Rc<Class<'a>>),
    Node(Rc<Node>),
}

struct Parser<'a> {
    reader: Reader<'a>,
    handles: Vec<Handle<'a>>,
    limits: Limits,
}

impl<'a> Parser<'a> {
    fn open_handle(&mut self) -> usize {
        self.handles.push(Handle::Open);
        self.handles.len() - 1
    }

    fn referent(&mut self) -> Option<Handle<'a>> {
        self.handles.get(grammar::handle(&mut self.reader).ok()?).cloned()
    }

    fn object(&mut self, depth: usize) -> Option<Rc<Node>> {
        if depth >= MAX_DEPTH {
            return None;
        }
        self.limits.count_objects(1)?;
        let (handle, draft) = match self.reader.u8().ok()? {
            NULL => return self.limits.admit(Draft::leaf(code::NULL, &[])),
            REFERENCE => {
                let Handle::Node(node) = self.referent()? else { return None };
                return Some(node);
            }
            tag @ (STRING | LONG_STRING) => {
                (self.open_handle(), shape::string(grammar::string_after(tag, &mut self.reader).ok()?)?)
            }
            tag @ (OBJECT | ARRAY | ENUM) => {
                let class = self.class(depth + 1)?;
                let handle = self.open_handle();
                let draft = match tag {
                    OBJECT => self.instance(&class, depth + 1),
                    ARRAY => self.array(&class, depth + 1),
                    _ if class.flags & IS_ENUM != 0 => {
                        shape::enum_constant(class.name, &*self.object(depth + 1)?)
                    }
                    _ => None,
                };
                (handle, draft?)
            }
            _ => return None,
        };
        let node = self.limits.admit(draft)?;
        self.handles[handle] = Handle::Node(node.clone());
        Some(node)
    }

    fn array(&mut self, class: &Class<'a>, depth: usize) -> Option<Draft> {
        let element = class.name.strip_prefix(b"[")?;
        let (type_code, length) = (*element.first()?, self.reader.length().ok()?);
        if let Some(width) = primitive_width(type_code) {
            return shape::primitive_array(
                type_code,
                length,
                self.reader.take(length.checked_mul(width)?).ok()?,
            );
        }
        let mut items = Vec::new();
        for _ in 0..length {
            items.push(self.object(depth)?);
        }
        shape::object_array(element, items)
    }

    fn instance(&mut self, class: &Rc<Class<'a>>, depth: usize) -> Option<Draft> {
        let shape = class.shape?;
        let mut contents = Contents::default();
        for class in class.ancestors.iter().chain([class]) {
            self.fields(class, &mut contents, depth)?;
            if class.flags & HAS_WRITE_METHOD != 0 {
                self.written(&mut contents, depth)?;
            }
        }
        let draft = contents.into_draft(shape)?;
        if matches!(shape, Shape::View(..)) {
            // A view holds its items again without reading them again.
            self.limits.count_objects(draft.items.len())?;
        }
        Some(draft)
    }

    fn fields(&mut self, class: &Class<'a>, contents: &mut Contents<'a>, depth: usize) -> Option<()> {
        for &(name, width) in &class.fields {
            if let Some(width) = width {
                contents.primitives.push((name, self.reader.take(width).ok()?));
            } else if name == b"mutex" && grammar::peek(&self.reader) == Ok(REFERENCE) {
                // A synchronized view is its own lock, which is no cycle in its data.
                self.reader.u8().ok()?;
                self.referent()?;
            } else {
                contents.fields.push((name, self.object(depth)?));
            }
        }
        Some(())
    }

    fn written(&mut self, contents: &mut Contents<'a>, depth: usize) -> Option<()> {
        loop {
            match grammar::piece(&mut self.reader).ok()? {
                Piece::Block(bytes) => contents.written_bytes.extend_from_slice(bytes),
                Piece::Object => contents.written_objects.push(self.object(depth)?),
                Piece::End => return Some(()),
            }
        }
    }

    fn class(&mut self, depth: usize) -> Option<Rc<Class<'a>>> {
        match self.reader.u8().ok()? {
            REFERENCE => match self.referent()? {
                Handle::Class(class) => Some(class),
                _ => None,
            },
            CLASS_DESCRIPTION if depth < MAX_DEPTH => self.description(depth + 1),
            _ => None,
        }
    }

    fn description(&mut self, depth: usize) -> Option<Rc<Class<'a>>> {
        let grammar::Heading { name, flags, field_count } = grammar::heading(&mut self.reader).ok()?;
        let shape = Shape::of(name);
        let is_listed = shape.is_some() || flags & IS_ENUM != 0 || name.starts_with(b"[");
        if !is_listed || flags & IS_EXTERNALIZABLE != 0 || field_count > MAX_FIELDS {
            return None;
        }
        self.limits.count_objects(1 + usize::from(field_count))?;
        let handle = self.open_handle();
        let mut class = Class { name, flags, shape, fields: Vec::new(), ancestors: Vec::new() };
        for _ in 0..field_count {
            let width = primitive_width(self.reader.u8().ok()?);
            class.fields.push((grammar::short_bytes(&mut self.reader).ok()?, width));
            // An object field is followed by the name of its class.
            if width.is_none() && !self.object(depth)?.is_string() {
                return None;
            }
        }
        if self.reader.u8().ok()? != END_OF_BLOCKS {
            return None;
        }
        if grammar::peek(&self.reader) == Ok(NULL) {
            self.reader.u8().ok()?;
        } else {
            let parent = self
                .class(depth)
                .filter(|parent| parent.shape.is_some() && parent.ancestors.len() < MAX_LINEAGE)?;
            class.ancestors = parent.ancestors.iter().chain([&parent]).cloned().collect();
        }
        let class = Rc::new(class);
        self.handles[handle] = Handle::Class(class.clone());
        Some(class)
    }
}
