//! Splits the array in which `getAll` sends its keys, and the list in which `registerInterest` does.

use crate::{DecodeError, Object, Reader, code};

/// The serialized elements of an object array or a list, of which there may be at most `limit`.
pub fn split_key_array(serialized: &[u8], limit: usize) -> Result<Vec<&[u8]>, DecodeError> {
    let mut reader = Reader::new(serialized);
    let container = reader.u8()?;
    if !matches!(container, code::OBJECT_ARRAY | code::ARRAY_LIST | code::LINKED_LIST | code::VECTOR) {
        return Err(DecodeError::Malformed("an array of keys was expected"));
    }
    let count = reader.array_length()?.ok_or(DecodeError::NullKey)?;
    if count > limit {
        return Err(DecodeError::TooLarge);
    }
    if container == code::OBJECT_ARRAY {
        reader.class_name()?;
    }
    let mut keys = Vec::new();
    for remaining in (1..=count).rev() {
        let start = reader.rest();
        if remaining == 1 {
            keys.push(start);
            break;
        }
        match Object::read(&mut reader) {
            Ok(_) => keys.push(reader.since(start)),
            Err(DecodeError::Undelimited) => {
                keys.extend(split_one_class(start, remaining).ok_or(DecodeError::Undelimited)?);
                break;
            }
            Err(error) => return Err(error),
        }
    }
    Ok(keys)
}

/// Splits `count` objects that have no lengths, if all are of the first one's class and the header that
/// names it shows where each starts.
fn split_one_class(bytes: &[u8], count: usize) -> Option<Vec<&[u8]>> {
    let mut reader = Reader::new(bytes);
    let id_width = match reader.u8().ok()? {
        code::DATA_SERIALIZABLE => {
            reader.class_name().ok()??;
            return split_at_headers(bytes, reader.since(bytes), count);
        }
        code::INSTANTIATED_BYTE | code::USER_CLASS_BYTE => 1,
        code::INSTANTIATED_SHORT | code::USER_CLASS_SHORT => 2,
        code::INSTANTIATED_INT | code::USER_CLASS_INT => 4,
        _ => return None,
    };
    // A numeric id is short enough to turn up in data by chance, so the objects must also be equally long.
    let keys = split_at_headers(bytes, bytes.get(..=id_width)?, count)?;
    keys.iter().all(|key| key.len() == keys[0].len()).then_some(keys)
}

fn split_at_headers<'a>(bytes: &'a [u8], header: &[u8], count: usize) -> Option<Vec<&'a [u8]>> {
    let mut starts: Vec<usize> = memchr::memmem::find_iter(bytes, header).take(count + 1).collect();
    if starts.len() != count {
        return None;
    }
    starts.push(bytes.len());
    Some(starts.windows(2).map(|pair| &bytes[pair[0]..pair[1]]).collect())
}
