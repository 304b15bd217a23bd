//! What a disk store knows of a copy, apart from its contents. Every log repeats it.

use super::frame::{Input, put_bytes, put_number};
use crate::Fields;

/// Names a copy within one store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct CopyNumber(pub(super) u32);

/// How much of the bucket's history a copy's entries show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Completeness {
    /// Exactly what it has committed.
    Whole,
    /// Everything through this sequence, and perhaps some later changes.
    Through(u64),
    #[default]
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    pub table: u32,
    pub bucket: u32,
    /// How many buckets the table has.
    pub buckets: u32,
    pub born: u64,
    pub completeness: Completeness,
    /// It acknowledges records that a crash may take from it.
    pub may_lag: bool,
    /// Some of its frames could not be read.
    pub is_damaged: bool,
    /// The persistent ones. Entries of any other are dropped.
    pub regions: Vec<RegionLabel>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegionLabel {
    pub id: u32,
    pub path: String,
    /// A replay leaves its values on disk.
    pub overflows: bool,
    /// What a replay should make its entries with.
    pub fields: Fields,
}

impl Label {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let (completeness, through) = match self.completeness {
            Completeness::Whole => (0, 0),
            Completeness::Through(sequence) => (1, sequence),
            Completeness::Unknown => (2, 0),
        };
        [self.table, self.bucket, self.buckets].into_iter().for_each(|number| put_number(out, number));
        put_number(out, self.born);
        out.push(completeness);
        put_number(out, through);
        out.extend([u8::from(self.may_lag), self.is_damaged.into()]);
        for region in &self.regions {
            put_number(out, region.id);
            put_bytes(out, region.path.as_bytes());
            out.extend([region.overflows.into(), region.fields.bits()]);
        }
    }

    pub(super) fn decode(input: &mut Input<'_>) -> Option<Self> {
        let mut label = Self {
            table: input.number()?,
            bucket: input.number()?,
            buckets: input.number()?,
            born: input.number()?,
            completeness: match (input.byte()?, input.number()?) {
                (0, _) => Completeness::Whole,
                (1, sequence) => Completeness::Through(sequence),
                _ => Completeness::Unknown,
            },
            may_lag: input.byte()? != 0,
            is_damaged: input.byte()? != 0,
            regions: Vec::new(),
        };
        while !input.is_empty() {
            label.regions.push(RegionLabel {
                id: input.number()?,
                path: String::from_utf8_lossy(input.bytes()?).into_owned(),
                overflows: input.byte()? != 0,
                fields: Fields::from_bits(input.byte()?),
            });
        }
        Some(label)
    }
}
