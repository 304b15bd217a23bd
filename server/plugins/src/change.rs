//! An event as listeners show it.

use bytes::Bytes;
use druzy_events::dispatch::Delivery;
use druzy_peer::data::{Cause, ChangeKind, Presence};

pub struct Change {
    pub delivery: Delivery,
    pub key: Shown,
    /// `None` for a destroy.
    pub value: Option<Shown>,
    pub callback_argument: Option<Shown>,
}

pub enum Shown {
    Json(String),
    /// It has no JSON form, so these are the bytes that the client sent.
    Serialized(Bytes),
}

impl Shown {
    pub fn json(&self) -> Option<&str> {
        if let Self::Json(text) = self { Some(text) } else { None }
    }

    pub fn serialized(&self) -> Option<&[u8]> {
        if let Self::Serialized(bytes) = self { Some(bytes) } else { None }
    }
}

impl Change {
    pub fn region(&self) -> &str {
        &self.delivery.region.config.path
    }

    pub fn is_destroy(&self) -> bool {
        self.delivery.event.kind() == ChangeKind::Destroy
    }

    pub fn operation(&self) -> &'static str {
        match self.delivery.event.found() {
            _ if self.is_destroy() => "destroy",
            Presence::Absent => "create",
            Presence::Invalid | Presence::Value => "update",
        }
    }

    pub fn cause(&self) -> &'static str {
        match self.delivery.event.cause() {
            Cause::Expiration => "expiration",
            Cause::Gateway => "gateway",
            _ => "client",
        }
    }

    /// The key, the value and the callback argument, those that it has, with their names in JSON.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, &Shown)> {
        let all = [
            ("key", Some(&self.key)),
            ("value", self.value.as_ref()),
            ("callbackArgument", self.callback_argument.as_ref()),
        ];
        all.into_iter().filter_map(|(name, part)| Some((name, part?)))
    }
}
