//! Finds the end and the class of a Java serialization stream by following its grammar. No object is built.

use std::rc::Rc;

use crate::{DecodeError, MAX_DEPTH, Reader};

const HEADER: &[u8] = &[0xAC, 0xED, 0, 5];
const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const CLASS_DESCRIPTION: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const ARRAY: u8 = 0x75;
const CLASS: u8 = 0x76;
const BLOCK: u8 = 0x77;
const END_OF_BLOCKS: u8 = 0x78;
const LONG_BLOCK: u8 = 0x7A;
const LONG_STRING: u8 = 0x7C;
const PROXY_DESCRIPTION: u8 = 0x7D;
const ENUM: u8 = 0x7E;
const FIRST_HANDLE: usize = 0x7E_0000;

const HAS_WRITE_METHOD: u8 = 1;
const IS_EXTERNALIZABLE: u8 = 4;
const WRITES_BLOCKS: u8 = 8;

const MALFORMED: DecodeError = DecodeError::Malformed("the end of a Java-serialized object cannot be found");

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
    if reader.take(HEADER.len())? != HEADER {
        return Err(MALFORMED);
    }
    Walker { reader, handles: 0, classes: Vec::new() }.object(0)
}

/// The class that a stream's object was written as, and then its serializable superclasses.
pub(crate) fn lineage(reader: &mut Reader<'_>) -> Result<Vec<String>, DecodeError> {
    let mut names = Vec::new();
    if reader.take(HEADER.len())? != HEADER {
        return Err(MALFORMED);
    }
    if !matches!(reader.u8()?, OBJECT | ENUM) {
        return Ok(names);
    }
    while names.len() < MAX_DEPTH && reader.u8()? == CLASS_DESCRIPTION {
        names.push(reader.utf()?.to_string());
        let (_serial_version, _flags) = (reader.i64()?, reader.u8()?);
        for _ in 0..reader.u16()? {
            let (type_code, _name) = (reader.u8()?, reader.utf()?);
            match primitive_width(type_code).is_none().then(|| reader.u8()).transpose()? {
                None => {}
                Some(STRING) => drop(reader.utf()?),
                Some(REFERENCE) => drop(reader.i32()?),
                Some(_) => return Err(MALFORMED),
            }
        }
        // An annotation hides the superclasses.
        if reader.u8()? != END_OF_BLOCKS {
            break;
        }
    }
    Ok(names)
}

fn primitive_width(type_code: u8) -> Option<usize> {
    match type_code {
        b'B' | b'Z' => Some(1),
        b'C' | b'S' => Some(2),
        b'I' | b'F' => Some(4),
        b'J' | b'D' => Some(8),
        _ => None,
    }
}

struct Walker<'reader, 'a> {
    reader: &'reader mut Reader<'a>,
    handles: usize,
    /// Class descriptions in the order of their handles; `None` while one is still being read.
    classes: Vec<(usize, Option<Rc<Class>>)>,
}

impl<'a> Walker<'_, 'a> {
    fn peek(&self) -> Result<u8, DecodeError> {
        self.reader.clone().u8()
    }

    fn short_bytes(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = self.reader.u16()?;
        self.reader.take(length.into())
    }

    fn object(&mut self, depth: usize) -> Result<(), DecodeError> {
        if depth >= MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        let depth = depth + 1;
        if matches!(self.peek()?, CLASS_DESCRIPTION | PROXY_DESCRIPTION) {
            return self.class(depth).map(drop);
        }
        match self.reader.u8()? {
            NULL => Ok(()),
            REFERENCE => self.reader.i32().map(drop),
            STRING => {
                self.handles += 1;
                self.short_bytes().map(drop)
            }
            LONG_STRING => {
                self.handles += 1;
                let length = usize::try_from(self.reader.i64()?).map_err(|_| MALFORMED)?;
                self.reader.take(length).map(drop)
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
            if !matches!(self.peek()?, BLOCK | LONG_BLOCK | END_OF_BLOCKS) {
                self.object(depth)?;
                continue;
            }
            let length = match self.reader.u8()? {
                BLOCK => self.reader.u8()?.into(),
                LONG_BLOCK => self.reader.length()?,
                _ => return Ok(()),
            };
            self.reader.take(length)?;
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
                let handle = self.reader.length()?.wrapping_sub(FIRST_HANDLE);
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
        let element_code = self.short_bytes()?.strip_prefix(b"[").and_then(|name| name.first().copied());
        let _serial_version = self.reader.i64()?;
        let mut class = Class { flags: self.reader.u8()?, element_code, ..Class::default() };
        for _ in 0..self.reader.u16()? {
            let type_code = self.reader.u8()?;
            let _name = self.short_bytes()?;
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
        (0..self.reader.length()?).try_for_each(|_| self.short_bytes().map(drop))?;
        Ok(Class::default())
    }
}
