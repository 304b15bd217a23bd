//! Turns the parts that many requests share into what the grid takes.

use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::{DecodeError, JavaString, Key, Value};
use druzy_grid::{EventId, Origin, Region};

use super::Session;
use crate::failure::Failure;
use crate::java::{INVALID_TOKEN, read_thread_and_sequence};
use crate::message::{Part, Parts};

/// Copies a part, so that the grid does not keep the connection's buffer alive.
pub fn value(part: Part<'_>) -> Option<Value> {
    let (form, bytes) = part.as_value().filter(|_| part != Part::Object(INVALID_TOKEN))?;
    Some(Value { form, bytes: Bytes::copy_from_slice(bytes) })
}

impl Session {
    pub(super) fn region(&self, parts: &mut Parts<'_>) -> Result<Arc<Region>, Failure> {
        Ok(self.grid.region(&parts.text()?.to_text())?)
    }

    pub(super) async fn key(&self, part: Part<'_>) -> Result<Key, Failure> {
        match part {
            Part::Null => Err(DecodeError::NullKey.into()),
            Part::Bytes(text) => Ok(Key::from_java_string(&JavaString::from_modified_utf8(text)?)),
            Part::Object(serialized) => match Key::from_object(serialized, &self.grid) {
                // The client may have registered the type a moment ago, through another server.
                Err(error) if error.is_unknown_type() => {
                    Box::pin(self.grid.refresh()).await?;
                    Ok(Key::from_object(serialized, &self.grid)?)
                }
                key => Ok(key?),
            },
        }
    }

    pub(super) fn origin(&self, event_id: &[u8], callback_argument: Part<'_>) -> Result<Origin, Failure> {
        let (thread, sequence) = read_thread_and_sequence(event_id)?;
        let event = Some(EventId::new(self.caller.client, thread, sequence));
        Ok(Origin { event, callback_argument: value(callback_argument) })
    }
}
