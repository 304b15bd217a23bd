//! What one key would do if it were a single variable.

use std::fmt;

/// No value is written to a key twice. `None` is an absent key.
pub type Held = Option<u64>;

/// Stands for bytes that no client wrote under the key.
pub const GARBAGE: u64 = u64::MAX;
/// What a key holds after a rollback, until someone looks.
const UNKNOWN: Held = Some(u64::MAX - 1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Get,
    Put(u64),
    PutIfAbsent(u64),
    Replace {
        old: u64,
        new: u64,
    },
    Remove {
        old: u64,
    },
    Destroy,
    /// Removes the key without a look at it.
    Clear,
    /// A reported loss of the key's bucket.
    Lose,
    /// Every copy lost writes that it had not synced, so the key may hold anything that it once held.
    RollBack,
}

/// What a client was told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seen {
    /// What the key held before.
    pub held: Held,
    pub changed: bool,
}

impl Operation {
    fn apply(self, held: Held) -> Held {
        match self {
            Self::Put(new) => Some(new),
            Self::PutIfAbsent(new) => held.or(Some(new)),
            Self::Replace { old, new } if held == Some(old) => Some(new),
            Self::Remove { old } if held == Some(old) => None,
            Self::Destroy | Self::Clear | Self::Lose => None,
            Self::RollBack => UNKNOWN,
            Self::Get | Self::Replace { .. } | Self::Remove { .. } => held,
        }
    }

    /// What it may put under the key.
    pub fn value(self) -> Held {
        match self {
            Self::Put(new) | Self::PutIfAbsent(new) | Self::Replace { new, .. } => Some(new),
            _ => None,
        }
    }

    pub fn is_blind(self) -> bool {
        self == Self::Clear || self.is_loss()
    }

    pub fn is_loss(self) -> bool {
        matches!(self, Self::Lose | Self::RollBack)
    }

    /// What the key holds afterwards, if `seen` can be the answer when it held `held`.
    pub fn leads_to(self, held: Held, seen: Option<Seen>) -> Option<Held> {
        let found = seen.filter(|seen| held == UNKNOWN && seen.held != Some(GARBAGE));
        let held = found.map_or(held, |seen| seen.held);
        let after = self.apply(held);
        let changed = after != held || matches!(self, Self::Put(_));
        (self.is_blind() || seen.is_none_or(|seen| seen == Seen { held, changed })).then_some(after)
    }
}

impl fmt::Display for Seen {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.held {
            Some(value) => write!(formatter, "found {value}")?,
            None => write!(formatter, "found nothing")?,
        }
        formatter.write_str(if self.changed { ", and changed it" } else { "" })
    }
}

#[derive(Clone)]
pub struct Variable;

impl porcupine_rs::Model for Variable {
    type State = Held;
    type Op = (Operation, Option<Seen>);
    type Metadata = ();

    fn init() -> Held {
        None
    }

    fn step(held: &Held, (operation, seen): &Self::Op) -> (bool, Held) {
        operation.leads_to(*held, *seen).map_or((false, *held), |after| (true, after))
    }
}
