use bytes::BufMut;
use druzy_codec::ValueForm;
use proptest::prelude::*;

use super::*;

fn label() -> Label {
    Label::Part { backup: "b".into(), region: 1, part: 2 }
}

fn batch(entries: &[SavedEntry]) -> Batch {
    let mut batch = Batch::default();
    for SavedEntry { key, value } in entries {
        batch.push(key, value.as_ref().map(|value| (value.form, &value.bytes[..])));
    }
    batch
}

fn decode(file: &[u8], piece_bytes: usize) -> Result<Vec<Frame>, FormatError> {
    let (mut decoder, mut frames) = (Decoder::default(), Vec::new());
    for piece in file.chunks(piece_bytes) {
        decoder.push(piece);
        while let Some(frame) = decoder.next_frame()? {
            frames.push(frame);
        }
    }
    decoder.finish().map(|()| frames)
}

/// The header and label, two frames of entries, and the end.
fn pieces() -> [Bytes; 4] {
    let mut encoder = Encoder::new(&label()).unwrap();
    let start = encoder.take();
    let [one, two] = ["one", "two"].map(|key| {
        encoder.entries(&batch(&[SavedEntry { key: key.into(), value: None }]));
        encoder.take()
    });
    [start, one, two, encoder.end()]
}

fn any_entry() -> impl Strategy<Value = SavedEntry> {
    let bytes = || prop::collection::vec(any::<u8>(), 0..20).prop_map(Bytes::from);
    let form = prop::sample::select(vec![ValueForm::Bytes, ValueForm::Object]);
    let value = prop::option::of((form, bytes()).prop_map(|(form, bytes)| Value { form, bytes }));
    (bytes(), value).prop_map(|(key, value)| SavedEntry { key, value })
}

proptest! {
    #[test]
    fn a_file_reads_back_in_pieces_of_any_size(
        batches in prop::collection::vec(prop::collection::vec(any_entry(), 0..5), 0..5),
        piece_bytes in 1..200usize,
    ) {
        let mut encoder = Encoder::new(&label()).unwrap();
        batches.iter().for_each(|entries| encoder.entries(&batch(entries)));
        let expected = [Frame::Label(label())].into_iter().chain(batches.into_iter().map(Frame::Entries));
        prop_assert_eq!(decode(&encoder.end(), piece_bytes), Ok(expected.collect()));
    }

    #[test]
    fn any_bytes_are_refused_without_a_panic(kept in 0..100usize, noise in prop::collection::vec(any::<u8>(), 0..60)) {
        prop_assert!(decode(&[&pieces().concat()[..kept], &noise].concat(), 7).is_err());
    }

    #[test]
    fn any_payload_is_refused_or_is_what_its_entries_encode_to(payload in prop::collection::vec(0..3u8, 0..24)) {
        if let Some(entries) = decoder::entries(payload.clone().into()) {
            let mut encoder = Encoder::new(&label()).unwrap();
            encoder.take();
            encoder.entries(&batch(&entries));
            prop_assert_eq!(&encoder.take()[HEAD_BYTES..][..payload.len()], &payload[..]);
        }
    }
}

#[test]
fn every_flipped_bit_is_found_in_its_own_frame() {
    let (pieces, mut start) = (pieces(), 0);
    let file = pieces.concat();
    for length in
        [HEADER_BYTES, pieces[0].len() - HEADER_BYTES, pieces[1].len(), pieces[2].len(), pieces[3].len()]
    {
        for bit in start * 8..(start + length) * 8 {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            match decode(&damaged, 1000) {
                Err(FormatError::Foreign) if bit / 8 < MAGIC.len() => {}
                Err(FormatError::Damaged { offset, .. }) if offset == start as u64 => {}
                other => panic!("bit {bit}: {other:?}"),
            }
        }
        start += length;
    }
    assert_eq!(start, file.len());
}

#[test]
fn a_file_cut_anywhere_or_with_more_after_it_is_refused() {
    let file = pieces().concat();
    for length in 0..file.len() {
        assert_eq!(decode(&file[..length], 1000), Err(FormatError::Truncated { offset: length as u64 }));
    }
    let longer = FormatError::Damaged { offset: file.len() as u64, reason: "bytes follow the end" };
    assert_eq!(decode(&[&file[..], b"x"].concat(), 1000), Err(longer));
}

#[test]
fn frames_cannot_be_dropped_repeated_or_moved() {
    let pieces = pieces();
    for order in [&[0, 2, 3][..], &[0, 1, 3], &[0, 3], &[0, 1, 1, 2, 3], &[0, 2, 1, 3]] {
        let file: Vec<u8> = order.iter().flat_map(|&index| pieces[index].to_vec()).collect();
        assert!(matches!(decode(&file, 1000), Err(FormatError::Damaged { .. })), "{order:?}");
    }
}

#[test]
fn a_newer_format_and_a_failed_export_say_so() {
    let mut header = MAGIC.to_vec();
    header.put_u32_le(FORMAT + 1);
    header.put_u32_le(checksum(&header));
    assert_eq!(decode(&header, 1000), Err(FormatError::Newer(FORMAT + 1)));
    let failed = Encoder::new(&label()).unwrap().fail("no bucket");
    assert_eq!(decode(&failed, 1000), Err(FormatError::Failed("no bucket".into())));
}

#[test]
fn many_definitions_are_spread_over_frames() {
    let definition = |id: i32| SavedDefinition {
        kind: DefinitionKind::PdxType,
        id,
        identity: Blob::default(),
        content: Blob(vec![7; if id == 3 { BATCH_BYTES * 2 } else { 1 }].into()),
    };
    let all: Vec<_> = (0..600).map(definition).collect();
    let mut encoder = Encoder::new(&label()).unwrap();
    encoder.definitions(&all).unwrap();
    let expected = [&all[..4], &all[4..516], &all[516..]].map(|some| Frame::Definitions(some.to_vec()));
    assert_eq!(decode(&encoder.end(), 1 << 16).unwrap()[1..], expected);
}
