use bytes::BufMut;
use druzy_codec::WriteData;
use druzy_grid::Stamp;

use super::member::put_short_member;
use super::put_variable_length;

const VERSION_TAG: i16 = -120;
const HAS_MEMBER: u16 = 0x01;
const SHORT_ENTRY_VERSION: u16 = 0x04;
const LONG_REGION_VERSION: u16 = 0x10;

/// A `VMVersionTag`, by which a caching client orders the changes of a key.
pub fn put_version_tag(stamp: Stamp, out: &mut Vec<u8>) {
    out.put_fixed_id(VERSION_TAG);
    put_tag_fields(stamp, true, out);
}

/// Every server names the same member. A client that hears of one version from two servers, by a reply and by an
/// event, would otherwise take the second for a rival change, and might drop it.
pub(super) fn put_tag_fields(stamp: Stamp, names_member: bool, out: &mut Vec<u8>) {
    let short_version = u16::try_from(stamp.version).ok();
    let sequence_high = (stamp.sequence >> 32) as u16;
    let mut layout = 0;
    if names_member {
        layout |= HAS_MEMBER;
    }
    if short_version.is_some() {
        layout |= SHORT_ENTRY_VERSION;
    }
    if sequence_high != 0 {
        layout |= LONG_REGION_VERSION;
    }
    out.put_u16(layout);
    // None of the tag's state bits is set.
    out.put_u16(0);
    out.put_u8(site_for_client(stamp));
    match short_version {
        Some(version) => out.put_u16(version),
        None => out.put_u32(stamp.version),
    }
    if sequence_high != 0 {
        out.put_u16(sequence_high);
    }
    out.put_u32(stamp.sequence as u32);
    put_variable_length(stamp.unix_millis, out);
    if names_member {
        put_short_member(0, out);
    }
}

/// A client compares versions, unless what it holds is from a site other than zero and other than the tag's. Then
/// the later time wins, and at equal times the higher site.
///
/// The real site is of no use there, since other sites' writes get this cluster's versions too. But a key starts
/// again at version 1 once its tombstone is collected or its region is cleared, and the client may still hold a higher
/// one. So a first version poses as another site's, and wins exactly if it is later.
fn site_for_client(stamp: Stamp) -> u8 {
    (stamp.version != 1).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(version: u32, sequence: u64) -> Vec<u8> {
        let (mut out, mut member) = (Vec::new(), Vec::new());
        put_version_tag(Stamp { version, sequence, unix_millis: 300, site_id: 7 }, &mut out);
        put_short_member(0, &mut member);
        out.strip_suffix(&member[..]).unwrap().to_vec()
    }

    #[test]
    fn large_versions_take_the_wide_forms() {
        assert_eq!(written(0xFFFF, 5), [1, 0x88, 0, 5, 0, 0, 1, 0xFF, 0xFF, 0, 0, 0, 5, 0xAC, 2]);
        assert_eq!(
            written(0x1_0000, 3 << 32 | 5),
            [1, 0x88, 0, 0x11, 0, 0, 1, 0, 1, 0, 0, 0, 3, 0, 0, 0, 5, 0xAC, 2]
        );
    }

    #[test]
    fn only_a_first_version_is_from_site_zero() {
        assert_eq!([1, 2, 3].map(|version| written(version, 5)[6]), [0, 1, 1]);
    }
}
