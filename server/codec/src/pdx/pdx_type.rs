use bytes::BufMut;

use crate::{DecodeError, FieldType, PdxField, Reader, WriteData, code};

const JAVA_CLASS: &str = "org.apache.geode.pdx.internal.PdxType";
const NO_DOMAIN_CLASS: u8 = 1;
const HAS_DELETED_FIELD: u8 = 2;
const IDENTITY_FIELD: u8 = 1;
const DELETED_FIELD: u8 = 2;
const MAX_FIELDS: usize = 65_535;

/// Where a field starts in an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Position {
    FromStart(usize),
    /// Some bytes before the place that this entry of the offset table names. Entries count from 1.
    BeforeEntry {
        entry: usize,
        distance: usize,
    },
    /// Some bytes before the offset table.
    BeforeTable(usize),
}

/// One version of a PDX class: its name and its fields in the order in which they are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PdxType {
    class_name: String,
    has_domain_class: bool,
    fields: Vec<PdxField>,
    pub(super) positions: Vec<Position>,
    /// One for each field of varying length but the first.
    pub(super) table_entries: usize,
    /// Indexes of the fields that are not deleted, in Java's order of names.
    by_name: Vec<usize>,
    marks_identity: bool,
}

impl PdxType {
    /// Without `has_domain_class`, Java clients always read an instance as a `PdxInstance`.
    pub fn new(
        class_name: impl Into<String>,
        has_domain_class: bool,
        fields: Vec<PdxField>,
    ) -> Result<Self, DecodeError> {
        if fields.len() > MAX_FIELDS {
            return Err(DecodeError::TooLarge);
        }
        let mut by_name: Vec<usize> = (0..fields.len()).collect();
        by_name.sort_by(|&a, &b| fields[a].name.encode_utf16().cmp(fields[b].name.encode_utf16()));
        if by_name.windows(2).any(|pair| fields[pair[0]].name == fields[pair[1]].name) {
            return Err(DecodeError::Malformed("two fields have the same name"));
        }
        by_name.retain(|&index| !fields[index].is_deleted);
        let marks_identity = by_name.iter().any(|&index| fields[index].is_identity);
        let (positions, table_entries) = lay_out(&fields);
        let class_name = class_name.into();
        Ok(Self { class_name, has_domain_class, fields, positions, table_entries, by_name, marks_identity })
    }

    /// Reads a serialized `PdxType` object. The id in it is ignored, and positions are worked out anew.
    pub fn parse(serialized: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(serialized);
        if reader.u8()? != code::DATA_SERIALIZABLE || reader.class_name()? != Some(JAVA_CLASS.into()) {
            return Err(DecodeError::Malformed("a PDX type definition was expected"));
        }
        let class_name = reader.required_string()?.to_string();
        let has_domain_class = reader.u8()? & NO_DOMAIN_CLASS == 0;
        let _id_and_table_entries = reader.take(8)?;
        let count = reader.array_length()?.unwrap_or(0);
        if count > MAX_FIELDS {
            return Err(DecodeError::TooLarge);
        }
        let fields = (0..count).map(|_| read_field(&mut reader)).collect::<Result<_, _>>()?;
        reader.expect_end()?;
        Self::new(class_name, has_domain_class, fields)
    }

    /// The serialized `PdxType` object. Clients trust the id in it, so it must be the registered one.
    pub fn serialize(&self, id: i32) -> Vec<u8> {
        let mut out = vec![code::DATA_SERIALIZABLE];
        out.put_class(JAVA_CLASS);
        out.put_string(&self.class_name);
        let has_deleted_field = self.by_name.len() < self.fields.len();
        out.put_u8(
            flag(!self.has_domain_class, NO_DOMAIN_CLASS) | flag(has_deleted_field, HAS_DELETED_FIELD),
        );
        out.put_i32(id);
        out.put_i32(self.table_entries as i32);
        out.put_array_length(self.fields.len());
        let mut varying_fields = 0;
        for (index, (field, position)) in self.fields.iter().zip(&self.positions).enumerate() {
            let varies = field.field_type.width().is_none();
            varying_fields += i32::from(varies);
            let (offset, entry) = match *position {
                Position::FromStart(offset) => (offset as i32, if varies { -1 } else { 0 }),
                Position::BeforeEntry { entry, distance } => (-(distance as i32), entry as i32),
                Position::BeforeTable(distance) => (-(distance as i32), -1),
            };
            out.put_string(&field.name);
            out.put_i32(index as i32);
            out.put_i32((varying_fields - 1).max(0));
            out.put_u8(field.field_type as u8);
            out.put_i32(offset);
            out.put_i32(entry);
            out.put_u8(flag(field.is_identity, IDENTITY_FIELD) | flag(field.is_deleted, DELETED_FIELD));
        }
        out
    }

    /// Equal exactly when Geode treats two definitions as the same. Identity marks do not count there.
    pub fn identity(&self) -> Vec<u8> {
        let mut out = vec![self.has_domain_class.into()];
        out.put_string(&self.class_name);
        for field in &self.fields {
            out.put_string(&field.name);
            out.extend([field.field_type as u8, field.is_deleted.into()]);
        }
        out
    }

    pub fn class_name(&self) -> &str {
        &self.class_name
    }

    pub fn has_domain_class(&self) -> bool {
        self.has_domain_class
    }

    /// All fields in written order, deleted ones included.
    pub fn fields(&self) -> &[PdxField] {
        &self.fields
    }

    pub fn field_index(&self, name: &str) -> Option<usize> {
        let compare = |&index: &usize| self.fields[index].name.encode_utf16().cmp(name.encode_utf16());
        self.by_name.binary_search_by(compare).ok().map(|slot| self.by_name[slot])
    }

    /// The fields that decide equality, in the order in which Java hashes them.
    pub(crate) fn identity_fields(&self) -> impl Iterator<Item = (usize, &PdxField)> {
        let fields = self.by_name.iter().map(|&index| (index, &self.fields[index]));
        fields.filter(|(_, field)| field.is_identity || !self.marks_identity)
    }
}

fn flag(is_set: bool, bit: u8) -> u8 {
    if is_set { bit } else { 0 }
}

fn read_field(reader: &mut Reader<'_>) -> Result<PdxField, DecodeError> {
    let name = reader.required_string()?.to_string();
    let _indexes = reader.take(8)?;
    let field_type =
        FieldType::from_number(reader.u8()?).ok_or(DecodeError::Malformed("a PDX field type is unknown"))?;
    let _position = reader.take(8)?;
    let flags = reader.u8()?;
    let (is_identity, is_deleted) = (flags & IDENTITY_FIELD != 0, flags & DELETED_FIELD != 0);
    Ok(PdxField { name, field_type, is_identity, is_deleted })
}

/// Fields up to the first of varying length are found from the start, and the others from what follows them.
fn lay_out(fields: &[PdxField]) -> (Vec<Position>, usize) {
    let widths = || fields.iter().map(|field| field.field_type.width());
    let mut positions = Vec::with_capacity(fields.len());
    let mut offset = 0;
    for width in widths() {
        positions.push(Position::FromStart(offset));
        let Some(width) = width else { break };
        offset += width;
    }
    let table_entries = widths().filter(Option::is_none).count().saturating_sub(1);
    let leading = positions.len();
    let (mut next_entry, mut distance) = (table_entries + 1, 0);
    for width in widths().skip(leading).rev() {
        match width {
            Some(width) => distance += width,
            None => (next_entry, distance) = (next_entry - 1, 0),
        }
        positions.push(if next_entry > table_entries {
            Position::BeforeTable(distance)
        } else {
            Position::BeforeEntry { entry: next_entry, distance }
        });
    }
    positions[leading..].reverse();
    (positions, table_entries)
}
