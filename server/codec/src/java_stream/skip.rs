//! Finds the end of a stream, whatever its classes are. No object is built.

use std::rc::Rc;

use super::grammar::{
    self, ARRAY, CLASS, CLASS_DESCRIPTION, ENUM, HAS_WRITE_METHOD, IS_EXTERNALIZABLE, LONG_STRING, MALFORMED,
    NULL, OBJECT, PROXY_DESCRIPTION, Piece, REFERENCE, STRING, WRITES_BLOCKS, primitive_width,
};
use crate::{DecodeError, MAX_DEPTH, Reader};

#[derive(Default)]
struct Class {
    flags: u8,
    /// For an array class, the type code of its elements.
    element_code: Option<u8>,
    primitive_bytes: usize,
    object_fields: usize,
    parent: Option<Rc<Class>>,
    ancestors: usize,
}

/// Moves past one stream that holds one object.
pub(crate) fn skip(reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    grammar::header(reader)?;
    Walker { reader, handles: 0, classes: Vec::new() }.object(0)
}

struct Walker<'reader, 'a> {
    reader: &'reader mut Reader<'a>,
    handles: usize,
    /// Class descriptions in the order of their handles; `None` while one is still being read.
    classes: Vec<(usize, Option<Rc<Class>>)>,
}

impl Walker<'_, '_> {
    fn object(&mut self, depth: usize) -> Result<(), DecodeError> {
        if depth >= MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        let depth = depth + 1;
        if matches!(grammar::peek(self.reader)?, CLASS_DESCRIPTION | PROXY_DESCRIPTION) {
            return self.class(depth).map(drop);
        }
        match self.reader.u8()? {
            NULL => Ok(()),
            REFERENCE => self.reader.i32().map(drop),
            tag @ (STRING | LONG_STRING) => {
                self.handles += 1;
                grammar::string_after(tag, self.reader).map(drop)
            }
            tag @ (OBJECT | ARRAY | ENUM | CLASS) => {
                let class = self.class(depth)?.ok_or(MALFORMED)?;
                self.handles += 1;
                match tag {
                    OBJECT => self.instance(&class, depth),
                    ARRAY => self.array(&class, depth),
                    ENUM => self.object(depth),
                    _ => Ok(()),
                }
            }
            _ => Err(MALFORMED),
        }
    }

    fn array(&mut self, class: &Class, depth: usize) -> Result<(), DecodeError> {
        let length = self.reader.length()?;
        match primitive_width(class.element_code.ok_or(MALFORMED)?) {
            Some(width) => self.reader.take(length.saturating_mul(width)).map(drop),
            None => (0..length).try_for_each(|_| self.object(depth)),
        }
    }

    fn instance(&mut self, class: &Class, depth: usize) -> Result<(), DecodeError> {
        if class.flags & IS_EXTERNALIZABLE != 0 {
            return if class.flags & WRITES_BLOCKS != 0 { self.blocks(depth) } else { Err(MALFORMED) };
        }
        let lineage: Vec<_> = std::iter::successors(Some(class), |class| class.parent.as_deref()).collect();
        for class in lineage.into_iter().rev() {
            self.reader.take(class.primitive_bytes)?;
            (0..class.object_fields).try_for_each(|_| self.object(depth))?;
            if class.flags & HAS_WRITE_METHOD != 0 {
                self.blocks(depth)?;
            }
        }
        Ok(())
    }

    /// Moves past whatever a class wrote for itself.
    fn blocks(&mut self, depth: usize) -> Result<(), DecodeError> {
        loop {
            match grammar::piece(self.reader)? {
                Piece::Block(_) => {}
                Piece::Object => self.object(depth)?,
                Piece::End => return Ok(()),
            }
        }
    }

    fn class(&mut self, depth: usize) -> Result<Option<Rc<Class>>, DecodeError> {
        if depth >= MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        let tag = self.reader.u8()?;
        match tag {
            NULL => return Ok(None),
            REFERENCE => {
                let handle = grammar::handle(self.reader)?;
                let slot =
                    self.classes.binary_search_by_key(&handle, |entry| entry.0).map_err(|_| MALFORMED)?;
                return self.classes[slot].1.clone().map(Some).ok_or(MALFORMED);
            }
            CLASS_DESCRIPTION | PROXY_DESCRIPTION => {}
            _ => return Err(MALFORMED),
        }
        let slot = self.classes.len();
        self.classes.push((self.handles, None));
        self.handles += 1;
        let mut class = if tag == CLASS_DESCRIPTION { self.description(depth + 1)? } else { self.proxy()? };
        self.blocks(depth + 1)?;
        class.parent = self.class(depth + 1)?;
        class.ancestors = class.parent.as_ref().map_or(0, |parent| parent.ancestors + 1);
        if class.ancestors >= MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        self.classes[slot].1 = Some(Rc::new(class));
        Ok(self.classes[slot].1.clone())
    }

    fn description(&mut self, depth: usize) -> Result<Class, DecodeError> {
        let heading = grammar::heading(self.reader)?;
        let element_code = heading.name.strip_prefix(b"[").and_then(|name| name.first().copied());
        let mut class = Class { flags: heading.flags, element_code, ..Class::default() };
        for _ in 0..heading.field_count {
            let type_code = self.reader.u8()?;
            let _name = grammar::short_bytes(self.reader)?;
            if let Some(width) = primitive_width(type_code) {
                class.primitive_bytes += width;
            } else {
                class.object_fields += 1;
                // The name of the field's class.
                self.object(depth)?;
            }
        }
        Ok(class)
    }

    fn proxy(&mut self) -> Result<Class, DecodeError> {
        (0..self.reader.length()?).try_for_each(|_| grammar::short_bytes(self.reader).map(drop))?;
        Ok(Class::default())
    }
}
