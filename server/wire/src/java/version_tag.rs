use bytes::BufMut;
use druzy_codec::WriteData;
use druzy_grid::Stamp;

use super::put_variable_length;

const VERSION_TAG: i16 = -120;
const SHORT_ENTRY_VERSION: u16 = 0x04;
const LONG_REGION_VERSION: u16 = 0x10;

/// A `VMVersionTag`, by which a caching client orders the changes of a key.
pub fn put_version_tag(stamp: Stamp, out: &mut Vec<u8>) {
    out.put_fixed_id(VERSION_TAG);
    put_tag_fields(stamp, out);
}

/// No member is named, so the client takes it to be the server that answered.
pub(super) fn put_tag_fields(stamp: Stamp, out: &mut Vec<u8>) {
    let short_version = u16::try_from(stamp.version).ok();
    let sequence_high = (stamp.sequence >> 32) as u16;
    let mut layout = 0;
    if short_version.is_some() {
        layout |= SHORT_ENTRY_VERSION;
    }
    if sequence_high != 0 {
        layout |= LONG_REGION_VERSION;
    }
    out.put_u16(layout);
    // None of the tag's state bits is set.
    out.put_u16(0);
    out.put_u8(stamp.site_id);
    match short_version {
        Some(version) => out.put_u16(version),
        None => out.put_u32(stamp.version),
    }
    if sequence_high != 0 {
        out.put_u16(sequence_high);
    }
    out.put_u32(stamp.sequence as u32);
    put_variable_length(stamp.unix_millis, out);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_versions_take_the_wide_forms() {
        let written = |version, sequence| {
            let mut out = Vec::new();
            put_version_tag(Stamp { version, sequence, unix_millis: 300, site_id: 7 }, &mut out);
            out
        };
        assert_eq!(written(0xFFFF, 5), [1, 0x88, 0, 4, 0, 0, 7, 0xFF, 0xFF, 0, 0, 0, 5, 0xAC, 2]);
        assert_eq!(
            written(0x1_0000, 3 << 32 | 5),
            [1, 0x88, 0, 0x10, 0, 0, 7, 0, 1, 0, 0, 0, 3, 0, 0, 0, 5, 0xAC, 2]
        );
    }
}
