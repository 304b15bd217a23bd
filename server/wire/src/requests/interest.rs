//! Registering interest in keys, and the initial data that answers it.

use std::sync::Arc;

use druzy_codec::{DecodeError, JavaString, Key, KeyForm, code, plain_form, split_key_array};
use druzy_events::subscriptions::{Interest, InterestOptions, KeyPattern};
use druzy_grid::{Entry, Region};

use super::bulk::{KEYS_A_LOOKUP, MAX_KEYS, key_count, too_many_keys};
use super::regions::put_key_list;
use super::{Answered, Session, entry_bytes, items_in_next_chunk};
use crate::failure::Failure;
use crate::java::put_initial_entries;
use crate::message::{Output, Part, Parts, kind};

const BY_KEY: i32 = 0;
const BY_REGEX: i32 = 1;
/// A client sends this for all keys, those that are not strings included.
const ALL_KEYS: &str = ".*";
const RESULT_POLICY: u8 = 37;
/// The data policy of a `PROXY` region.
const KEEPS_NOTHING: u8 = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum InitialData {
    Nothing,
    Keys,
    Entries,
}

impl InitialData {
    fn read(parts: &mut Parts<'_>) -> Result<Self, DecodeError> {
        match parts.object()? {
            [code::FIXED_ID_BYTE, RESULT_POLICY, 0] => Ok(Self::Nothing),
            [code::FIXED_ID_BYTE, RESULT_POLICY, 1] => Ok(Self::Keys),
            [code::FIXED_ID_BYTE, RESULT_POLICY, 2] => Ok(Self::Entries),
            _ => Err(DecodeError::Malformed("an interest result policy was expected")),
        }
    }

    fn put(self, entries: &[Entry], part: &mut Output) {
        let put_list = if self == Self::Entries { put_initial_entries } else { put_key_list };
        part.object(|out| put_list(entries, out));
    }
}

impl Session {
    pub(super) async fn register_interest(&mut self, mut parts: Parts<'_>) -> Answered {
        let (region, interest_type) = (self.region(&mut parts)?, parts.int()?);
        let (initial_data, is_durable) = (InitialData::read(&mut parts)?, parts.flag()?);
        let interest = self.interest(interest_type, parts.part()?).await?;
        self.subscribe(region, interest, initial_data, is_durable, parts).await
    }

    pub(super) async fn register_interest_list(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let (initial_data, is_durable) = (InitialData::read(&mut parts)?, parts.flag()?);
        let keys = self.key_list(parts.object()?).await?;
        self.subscribe(region, Interest::Keys(keys), initial_data, is_durable, parts).await
    }

    pub(super) async fn unregister_interest(&mut self, mut parts: Parts<'_>) -> Answered {
        let (path, interest_type) = (parts.text()?, parts.int()?);
        let interest = self.interest(interest_type, parts.part()?).await?;
        self.unsubscribe(&path, interest, keeps_durable(&mut parts)?).await
    }

    pub(super) async fn unregister_interest_list(&mut self, mut parts: Parts<'_>) -> Answered {
        let (path, keeps_durable) = (parts.text()?, keeps_durable(&mut parts)?);
        let mut keys = Vec::new();
        for _ in 0..key_count(&mut parts)? {
            keys.push(self.key(parts.part()?).await?);
        }
        self.unsubscribe(&path, Interest::Keys(keys), keeps_durable).await
    }

    async fn interest(&self, interest_type: i32, part: Part<'_>) -> Result<Interest, Failure> {
        if !matches!(interest_type, BY_KEY | BY_REGEX) {
            return Err(Failure::unsupported(
                "interest by a filter class or a query; use a continuous query",
            ));
        }
        let key = self.key(part).await?;
        if interest_type == BY_KEY {
            return Ok(Interest::Keys(vec![key]));
        }
        let KeyForm::Text(pattern) = key.form() else {
            return Err(DecodeError::Malformed("a regular expression was expected").into());
        };
        let pattern = pattern.to_text();
        Ok(if pattern == ALL_KEYS { Interest::AllKeys } else { Interest::Regex(pattern.into()) })
    }

    /// `List.of` and its kin come in Java's own serialization.
    async fn key_list(&self, serialized: &[u8]) -> Result<Vec<Key>, Failure> {
        let advice = "this list of keys; pass them in an ArrayList";
        let is_java_stream = serialized.first() == Some(&code::SERIALIZABLE);
        let plain =
            is_java_stream.then(|| plain_form(serialized).ok_or_else(|| Failure::unsupported(advice)));
        let plain = plain.transpose()?;
        let serialized_keys = match split_key_array(plain.as_deref().unwrap_or(serialized), MAX_KEYS) {
            Err(DecodeError::TooLarge) => return Err(too_many_keys()),
            split => split?,
        };
        let mut keys = Vec::with_capacity(serialized_keys.len());
        for serialized in serialized_keys {
            keys.push(self.key(Part::Object(serialized)).await?);
        }
        Ok(keys)
    }

    /// The data is read after the interest is in force, so each change is in the data, in an event, or in both.
    async fn subscribe(
        &mut self,
        region: Arc<Region>,
        interest: Interest,
        initial_data: InitialData,
        is_durable: bool,
        mut last_parts: Parts<'_>,
    ) -> Answered {
        let options = InterestOptions { invalidates: last_parts.flag()?, is_durable };
        let client_caches = last_parts.byte()? != KEEPS_NOTHING;
        let pattern = match &interest {
            Interest::Regex(pattern) => Some(KeyPattern::new(pattern)),
            Interest::AllKeys | Interest::Keys(_) => None,
        };
        let pattern = pattern.transpose().map_err(|error| Failure::illegal_argument(error.to_string()))?;
        let subscriber = self.subscriber()?;
        subscriber.register(&region, interest.clone(), options).await?;
        if matches!(interest, Interest::AllKeys) {
            self.feeds.mirrors.set(self.caller.client, &region, client_caches);
        }
        if !subscriber.is_primary() {
            self.begin_chunks(kind::RESPONSE_FROM_SECONDARY);
            return self.chunk(true, Output::null).await;
        }
        self.begin_chunks(kind::RESPONSE_FROM_PRIMARY);
        match interest {
            _ if !client_caches || initial_data == InitialData::Nothing => {}
            Interest::Keys(keys) => self.send_listed(&region, &keys, initial_data).await?,
            Interest::AllKeys | Interest::Regex(_) => {
                self.send_scanned(region, pattern, initial_data).await?
            }
        }
        self.chunk(true, |part| initial_data.put(&[], part)).await
    }

    async fn send_listed(&mut self, region: &Region, keys: &[Key], initial_data: InitialData) -> Answered {
        for keys in keys.chunks(KEYS_A_LOOKUP) {
            if initial_data == InitialData::Keys {
                let found = self.grid.peek_all(region, keys).await?.into_iter().flatten();
                self.send_initial(
                    &found.filter(|entry| !entry.is_tombstone()).collect::<Vec<_>>(),
                    initial_data,
                )
                .await?;
                continue;
            }
            let mut lookup = self.grid.look_up(region, keys)?;
            while let Some(page) = lookup.next_page().await? {
                self.send_initial(&page.into_iter().flatten().collect::<Vec<_>>(), initial_data).await?;
            }
        }
        Ok(())
    }

    /// Tombstones go along where they can: of its old entries, a client has discarded only those with string keys.
    async fn send_scanned(
        &mut self,
        region: Arc<Region>,
        pattern: Option<KeyPattern>,
        initial_data: InitialData,
    ) -> Answered {
        let wants_values = initial_data == InitialData::Entries;
        let mut scan = self.grid.scan(region, wants_values);
        if wants_values && pattern.is_none() {
            scan = scan.with_tombstones();
        }
        while let Some(mut page) = scan.next_page().await? {
            page.retain(|entry| match &pattern {
                Some(pattern) => pattern.matches(entry.key()),
                None => {
                    !entry.is_tombstone() || matches!(KeyForm::from_stored(entry.key()), KeyForm::Object(_))
                }
            });
            self.send_initial(&page, initial_data).await?;
        }
        Ok(())
    }

    /// It sends even none at once, so that the client does not time out while a long scan finds little.
    async fn send_initial(&mut self, mut entries: &[Entry], initial_data: InitialData) -> Answered {
        loop {
            let chunk;
            (chunk, entries) = entries.split_at(items_in_next_chunk(entries, entry_bytes));
            self.chunk(false, |part| initial_data.put(chunk, part)).await?;
            if entries.is_empty() {
                return Ok(self.out.flush(&mut self.socket).await?);
            }
        }
    }

    /// With the region or the feed gone, so is the interest.
    async fn unsubscribe(
        &mut self,
        path: &JavaString<'_>,
        interest: Interest,
        keeps_durable: bool,
    ) -> Answered {
        if let (Ok(region), Some(subscriber)) = (self.grid.region(&path.to_text()), self.attached()) {
            if matches!(interest, Interest::AllKeys) {
                self.feeds.mirrors.set(self.caller.client, &region, false);
            }
            subscriber.unregister(&region, interest, keeps_durable).await?;
        }
        self.acknowledge()
    }
}

/// A client that is closing, and means to come back, drops only the interests that are not durable.
fn keeps_durable(parts: &mut Parts<'_>) -> Result<bool, DecodeError> {
    let (is_closing, keeps_alive) = (parts.flag()?, parts.flag()?);
    Ok(is_closing && keeps_alive)
}
