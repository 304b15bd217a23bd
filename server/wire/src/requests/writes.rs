//! Writes of one key.

use bytes::BufMut;
use druzy_codec::Object;
use druzy_grid::{Action, Condition, Origin, Outcome, Presence, Region, Write};

use super::arguments::value;
use super::regions::Hint;
use super::{Answered, NO_HINT, Session};
use crate::failure::Failure;
use crate::java::{ExceptionClass, INVALID_TOKEN, put_boolean, put_version_tag};
use crate::message::{Output, Part, Parts, kind};

// The ordinals of Geode's `Operation`.
const PUT_IF_ABSENT: u8 = 44;
const REPLACE: u8 = 45;
const REMOVE: u8 = 46;

const PUT_WANTS_OLD_VALUE: i32 = 1;
const PUT_HAS_EXPECTED_VALUE: i32 = 2;
const PUT_REPLY_HAS_RESULT: i32 = 1;
const PUT_REPLY_HAS_TAG: i32 = 4;
const REMOVAL_REPLY_HAS_TAG: i32 = 1;
const REMOVAL_REPLY_HAS_NOT_FOUND: i32 = 2;

/// What a put's reply tells the client, besides the version.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PutResult {
    Nothing,
    OldValue,
    WhetherReplaced,
}

impl Session {
    async fn write(
        &mut self,
        region: &Region,
        write: Write,
        origin: Origin,
    ) -> Result<(Outcome, Option<Hint>), Failure> {
        let routes_alike = write.key.client_routes_alike();
        let written = self.grid.write(region, write, origin).await?;
        Ok((written.value, self.hint(region, written.forwarded && routes_alike)))
    }

    /// Also `create`, `putIfAbsent` and both forms of `replace`.
    pub(super) async fn put(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let (operation, flags) = (parts.byte()?, parts.int()?);
        let expected = if flags & PUT_HAS_EXPECTED_VALUE != 0 { parts.part()? } else { Part::Null };
        let key = self.key(parts.part()?).await?;
        if Object::decode(parts.object()?)? != Object::Boolean(false) {
            let message = "Druzy does not apply deltas; send the whole value";
            return Err(Failure::Refused(ExceptionClass::InvalidDelta, message.into()));
        }
        let new_value = value(parts.part()?);
        let origin = self.origin(parts.bytes()?, parts.optional()?)?;
        let (condition, result) = match operation {
            PUT_IF_ABSENT => (Condition::Absent, PutResult::OldValue),
            REPLACE if flags & PUT_WANTS_OLD_VALUE != 0 => (Condition::Present, PutResult::OldValue),
            REPLACE => (Condition::Equals(value(expected)), PutResult::WhetherReplaced),
            _ if new_value.is_none() => (Condition::Absent, PutResult::Nothing),
            // A `create` with a value overwrites, as in Geode: only the client's own cache can refuse it.
            _ => (Condition::Always, PutResult::Nothing),
        };
        let wants_previous = result == PutResult::OldValue;
        let write = Write { key, action: Action::Put(new_value), condition, wants_previous };
        let (outcome, hint) = self.write(&region, write, origin).await?;
        if result == PutResult::Nothing && outcome.stamp.is_none() {
            return Err(Failure::illegal_argument("a null value cannot be put for a key that exists"));
        }
        self.out.message(kind::REPLY, |parts| {
            put_hint(hint, parts);
            parts.int(
                flag(result != PutResult::Nothing, PUT_REPLY_HAS_RESULT)
                    | flag(outcome.stamp.is_some(), PUT_REPLY_HAS_TAG),
            );
            match (result, &outcome.previous) {
                (PutResult::Nothing, _) => {}
                (PutResult::WhetherReplaced, _) => {
                    parts.object(|out| put_boolean(outcome.stamp.is_some(), out))
                }
                (PutResult::OldValue, Some(old)) => parts.value(old.form, &old.bytes),
                (PutResult::OldValue, None) if outcome.found == Presence::Invalid => {
                    parts.object(|out| out.put_slice(INVALID_TOKEN));
                }
                (PutResult::OldValue, None) => parts.null(),
            }
            put_tag(&outcome, parts);
        });
        Ok(())
    }

    /// Also both forms of `remove`.
    pub(super) async fn destroy(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let mut write = Write::new(self.key(parts.part()?).await?, Action::Destroy);
        let expected = parts.part()?;
        if parts.byte()? == REMOVE {
            write.condition = Condition::Equals(value(expected));
        }
        let origin = self.origin(parts.bytes()?, parts.optional()?)?;
        let (outcome, hint) = self.write(&region, write, origin).await?;
        self.out.message(kind::REPLY, |parts| {
            parts.int(flag(outcome.stamp.is_some(), REMOVAL_REPLY_HAS_TAG) | REMOVAL_REPLY_HAS_NOT_FOUND);
            put_tag(&outcome, parts);
            put_hint(hint, parts);
            parts.int(outcome.stamp.is_none().into());
        });
        Ok(())
    }

    pub(super) async fn invalidate(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let write = Write::new(self.key(parts.part()?).await?, Action::Invalidate);
        let origin = self.origin(parts.bytes()?, parts.optional()?)?;
        let (outcome, hint) = self.write(&region, write, origin).await?;
        self.out.message(kind::REPLY, |parts| {
            parts.int(flag(outcome.stamp.is_some(), REMOVAL_REPLY_HAS_TAG));
            put_tag(&outcome, parts);
            put_hint(hint, parts);
        });
        Ok(())
    }
}

fn flag(is_set: bool, bit: i32) -> i32 {
    if is_set { bit } else { 0 }
}

fn put_tag(outcome: &Outcome, parts: &mut Output) {
    if let Some(stamp) = outcome.stamp {
        parts.object(|out| put_version_tag(stamp, out));
    }
}

fn put_hint(hint: Option<Hint>, parts: &mut Output) {
    parts.bytes(hint.as_ref().map_or(NO_HINT, |hint| hint));
}
