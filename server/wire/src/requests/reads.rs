//! Reads of one key.

use bytes::BufMut;
use druzy_codec::code;
use druzy_grid::{Content, Entry};

use super::{Answered, Session};
use crate::failure::Failure;
use crate::java::{begin_named, put_boolean, put_content, put_version_tag};
use crate::message::{Parts, kind};

const HAS_VERSION_TAG: i32 = 2;
const KEY_IS_ABSENT: i32 = 4;
const VALUE_IS_INVALID: i32 = 8;

const CONTAINS_KEY: i32 = 0;
const CONTAINS_VALUE_FOR_KEY: i32 = 1;

impl Session {
    pub(super) async fn get(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let key = self.key(parts.part()?).await?;
        let found = self.grid.get(&region, &key).await?;
        let hint = self.hint(&region, found.forwarded && key.client_routes_alike());
        self.out.message(kind::RESPONSE, |parts| {
            let content = found.value.as_ref().map_or(Content::Tombstone, Entry::content);
            let state = match content {
                Content::Value(..) => 0,
                Content::Withheld | Content::Invalid => VALUE_IS_INVALID,
                Content::Tombstone => KEY_IS_ABSENT,
            };
            match content {
                Content::Value(form, bytes) => parts.value(form, bytes),
                _ => parts.null(),
            }
            match &found.value {
                Some(entry) => {
                    parts.int(state | HAS_VERSION_TAG);
                    parts.object(|out| put_version_tag(entry.stamp(), out));
                }
                None => parts.int(state),
            }
            if let Some(hint) = hint {
                parts.bytes(&hint);
            }
        });
        Ok(())
    }

    pub(super) async fn contains(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let (key, mode) = (parts.part()?, parts.int()?);
        if !matches!(mode, CONTAINS_KEY | CONTAINS_VALUE_FOR_KEY) {
            return Err(Failure::unsupported("searching a region for a value"));
        }
        let entry = self.grid.peek(&region, &self.key(key).await?).await?.value;
        let contains = match entry.as_ref().map(Entry::content) {
            Some(Content::Value(..) | Content::Withheld) => true,
            Some(Content::Invalid) => mode == CONTAINS_KEY,
            Some(Content::Tombstone) | None => false,
        };
        self.respond(|out| put_boolean(contains, out))
    }

    pub(super) async fn get_entry(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let key = self.key(parts.part()?).await?;
        let Some(entry) = self.grid.get(&region, &key).await?.value.filter(|entry| !entry.is_tombstone())
        else {
            return self.respond(|out| out.put_u8(code::NULL));
        };
        self.respond(|out| {
            let (has_statistics, is_removed) = (false, false);
            begin_named("org.apache.geode.internal.cache.EntrySnapshot", out);
            out.put_u8(has_statistics.into());
            key.form().write_object(out);
            put_content(entry.content(), out);
            out.put_u64(entry.stamp().unix_millis);
            out.put_u8(is_removed.into());
            put_version_tag(entry.stamp(), out);
        })
    }
}
