//! Operations on many keys.

use druzy_codec::{DecodeError, Key, split_key_array};
use druzy_grid::{Action, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Origin, Region, Stamp, Write};

use super::arguments::value;
use super::{Answered, Session, entry_bytes, items_in_next_chunk};
use crate::failure::Failure;
use crate::java::{put_entry_list, put_version_list};
use crate::message::{Output, Part, Parts};

pub(super) const MAX_KEYS: usize = 1_000_000;
pub(super) const KEYS_A_LOOKUP: usize = 1024;
/// A `removeAll` goes in steps that fit in the spare memory, since it has to work when there is little.
const SPARE_BYTES_A_REMOVAL: u64 = 4096;
const FEWEST_REMOVALS_A_STEP: usize = 1024;

const CLIENT_KEEPS_NOTHING: i32 = 1;
const CLIENT_CHECKS_VERSIONS: i32 = 2;

pub(super) fn too_many_keys() -> Failure {
    Failure::illegal_argument(format!("a bulk operation takes at most {MAX_KEYS} keys; split it up"))
}

pub(super) fn key_count(parts: &mut Parts<'_>) -> Result<usize, Failure> {
    usize::try_from(parts.int()?).ok().filter(|&count| count <= MAX_KEYS).ok_or_else(too_many_keys)
}

fn wants_versions(flags: i32) -> bool {
    flags & (CLIENT_KEEPS_NOTHING | CLIENT_CHECKS_VERSIONS) == CLIENT_CHECKS_VERSIONS
}

impl Session {
    pub(super) async fn get_all(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let serialized_keys = match split_key_array(parts.object()?, MAX_KEYS) {
            Err(DecodeError::TooLarge) => return Err(too_many_keys()),
            split => split?,
        };
        let mut unsent = serialized_keys.len();
        if unsent == 0 {
            return self.chunk(true, |part| part.object(|out| put_entry_list(&[], out))).await;
        }
        for serialized_keys in serialized_keys.chunks(KEYS_A_LOOKUP) {
            let mut keys = Vec::with_capacity(serialized_keys.len());
            for serialized in serialized_keys {
                keys.push(self.key(Part::Object(serialized)).await?);
            }
            let mut lookup = self.grid.look_up(&region, &keys)?;
            while let Some(entries) = lookup.next_page().await? {
                let mut rest = &entries[..];
                while !rest.is_empty() {
                    let chunk;
                    (chunk, rest) = rest
                        .split_at(items_in_next_chunk(rest, |entry| entry.as_ref().map_or(0, entry_bytes)));
                    unsent -= chunk.len();
                    self.chunk(unsent == 0, |part| part.object(|out| put_entry_list(chunk, out))).await?;
                }
            }
        }
        Ok(())
    }

    pub(super) async fn put_all(&mut self, mut parts: Parts<'_>, has_callback_argument: bool) -> Answered {
        let region = self.region(&mut parts)?;
        let event_id = parts.bytes()?;
        let (_skips_callbacks, flags) = (parts.int()?, parts.int()?);
        let count = key_count(&mut parts)?;
        let origin = self.origin(event_id, if has_callback_argument { parts.part()? } else { Part::Null })?;
        let mut writes = Vec::new();
        for _ in 0..count {
            let (key, value) = (self.key(parts.part()?).await?, value(parts.part()?));
            // Checked now, so that one bad entry does not leave the others applied.
            let value_bytes = value.as_ref().map_or(0, |value| value.bytes.len());
            if key.stored().len() > MAX_KEY_BYTES || value_bytes > MAX_VALUE_BYTES {
                return Err(Failure::illegal_argument(format!(
                    "a key may take {MAX_KEY_BYTES} bytes and a value {MAX_VALUE_BYTES}; nothing was written"
                )));
            }
            writes.push(Write::new(key, Action::Put(value)));
        }
        let stamps = self.write_all(&region, writes, origin).await?;
        self.finish_bulk_write(wants_versions(flags).then_some(&stamps)).await
    }

    pub(super) async fn remove_all(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let (event_id, flags) = (parts.bytes()?, parts.int()?);
        let origin = self.origin(event_id, parts.part()?)?;
        let mut keys = Vec::new();
        for _ in 0..key_count(&mut parts)? {
            keys.push(self.key(parts.part()?).await?);
        }
        let spare = (keys.len() > FEWEST_REMOVALS_A_STEP).then(|| self.grid.spare_memory()).flatten();
        let step = spare.map_or(MAX_KEYS, |spare| (spare / SPARE_BYTES_A_REMOVAL) as usize);
        let mut stamps = Vec::with_capacity(keys.len());
        for keys in keys.chunks(step.max(FEWEST_REMOVALS_A_STEP)) {
            let writes = keys.iter().map(|key| Write::new(key.clone(), Action::Destroy)).collect();
            stamps.extend(self.write_all(&region, writes, origin.clone()).await?);
        }
        if !wants_versions(flags) {
            return self.finish_bulk_write(None).await;
        }
        self.add_tombstone_stamps(&region, keys, &mut stamps).await?;
        self.finish_bulk_write(Some(&stamps)).await
    }

    /// A client keeps its copy of a key for which it gets no version, so a key that someone else destroyed
    /// first is answered with its tombstone's.
    async fn add_tombstone_stamps(
        &self,
        region: &Region,
        keys: Vec<Key>,
        stamps: &mut [Option<Stamp>],
    ) -> Answered {
        let (keys, missing): (Vec<_>, Vec<_>) =
            keys.into_iter().zip(stamps).filter(|(_, stamp)| stamp.is_none()).unzip();
        let entries = self.grid.peek_all(region, &keys).await?;
        for (stamp, entry) in missing.into_iter().zip(entries) {
            *stamp = entry.filter(Entry::is_tombstone).map(|tombstone| tombstone.stamp());
        }
        Ok(())
    }

    /// Starts the reply with a routing hint, if one is due.
    async fn write_all(
        &mut self,
        region: &Region,
        writes: Vec<Write>,
        origin: Origin,
    ) -> Result<Vec<Option<Stamp>>, Failure> {
        let routes_alike = writes.iter().all(|write| write.key.client_routes_alike());
        let written = self.grid.write_all(region, writes, origin).await;
        let stamps = written.value.into_iter().map(|outcome| outcome.map(|outcome| outcome.stamp));
        let stamps = stamps.collect::<Result<_, _>>()?;
        if let Some(hint) = self.hint(region, written.forwarded && routes_alike) {
            self.chunk(false, |part| part.bytes(&hint)).await?;
        }
        Ok(stamps)
    }

    async fn finish_bulk_write(&mut self, stamps: Option<&[Option<Stamp>]>) -> Answered {
        match stamps {
            Some(stamps) => self.chunk(true, |part| part.object(|out| put_version_list(stamps, out))).await,
            None => self.chunk(true, Output::null).await,
        }
    }
}
