//! Each entry's timeouts: the region's, or those that a field of its value gives.

use std::sync::atomic::Ordering;

use druzy_codec::{Object, TypeRegistry, ValueForm};
use druzy_peer::catalog::{Expiration, Expiry, ExpiryAction};
use druzy_store::{Content, Entries, Entry, Field};

use crate::node::accesses::revise_fields;

/// [`Field::Timeouts`] holds a tag, and above it the two own timeouts in seconds.
const TAG_BITS: u32 = 8;
const SECONDS_BITS: u32 = 28;
const NO_OWN_TIMEOUT: u32 = 0;
/// Over eight years.
const NEVER: u32 = (1 << SECONDS_BITS) - 1;

pub struct Timeouts {
    /// Time to live, and idle time.
    expiries: [Option<Expiry>; 2],
    /// Tells the words that were filled under other field names. Never zero.
    tag: u8,
}

/// In milliseconds. `None` is never.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EntryTimeouts {
    pub to_live: Option<(u64, ExpiryAction)>,
    pub idle: Option<(u64, ExpiryAction)>,
}

impl Timeouts {
    pub fn new(expiration: &Expiration, previous: Option<&Self>, catalog_version: u64) -> Self {
        let expiries = [expiration.entry_time_to_live.clone(), expiration.entry_idle_time.clone()];
        let mut new = Self { expiries, tag: (catalog_version % 255) as u8 + 1 };
        if let Some(previous) = previous {
            new.tag = if previous.fields() == new.fields() { previous.tag } else { previous.tag % 255 + 1 };
        }
        new
    }

    fn fields(&self) -> [Option<&str>; 2] {
        self.expiries.each_ref().map(|expiry| expiry.as_ref()?.timeout_field.as_deref())
    }

    pub fn shortest_millis(&self) -> Option<u64> {
        let shortest = |expiry: &Expiry| {
            let own = expiry.timeout_field.as_ref().map(|_| 1000);
            expiry.timeout.map(|timeout| timeout.as_millis() as u64).into_iter().chain(own).min()
        };
        self.expiries.iter().flatten().filter_map(shortest).min()
    }

    /// `None` if they depend on a value that is on disk, or on a type that this server has yet to hear of.
    pub fn of(&self, entry: &Entry, types: &dyn TypeRegistry) -> Option<EntryTimeouts> {
        let own = self.own_seconds(entry, types)?;
        let [to_live, idle] = [0, 1].map(|index| {
            let expiry = self.expiries[index].as_ref()?;
            let millis = match own[index] {
                NO_OWN_TIMEOUT => expiry.timeout?.as_millis() as u64,
                NEVER => return None,
                seconds => u64::from(seconds) * 1000,
            };
            Some((millis, expiry.action))
        });
        Some(EntryTimeouts { to_live, idle })
    }

    pub fn idle_millis(&self, entry: &Entry, types: &dyn TypeRegistry) -> Option<u64> {
        self.expiries[1].as_ref()?;
        Some(self.of(entry, types)?.idle?.0)
    }

    /// Keeps what `entry`'s value says in the table's entry, for when the value is on disk only.
    pub fn remember(&self, entries: &Entries, entry: &Entry, types: &dyn TypeRegistry) {
        if let Some([to_live, idle]) = self.own_seconds(entry, types).filter(|_| self.fields() != [None; 2]) {
            let word =
                (u64::from(idle) << SECONDS_BITS | u64::from(to_live)) << TAG_BITS | u64::from(self.tag);
            revise_fields(entries, entry, |held| {
                held.word(Field::Timeouts).inspect(|field| field.store(word, Ordering::Relaxed));
            });
        }
    }

    fn own_seconds(&self, entry: &Entry, types: &dyn TypeRegistry) -> Option<[u32; 2]> {
        let fields = self.fields();
        if fields == [None; 2] {
            return Some([NO_OWN_TIMEOUT; 2]);
        }
        let word = entry.word(Field::Timeouts).map_or(0, |word| word.load(Ordering::Relaxed));
        if word as u8 == self.tag {
            return Some([0, SECONDS_BITS].map(|shift| (word >> TAG_BITS >> shift) as u32 & NEVER));
        }
        let instance = match entry.content() {
            Content::Withheld => return None,
            Content::Value(ValueForm::Object, bytes) if bytes.first() == Some(&druzy_codec::code::PDX) => {
                Object::decode(bytes).ok()
            }
            _ => None,
        };
        let Some(Object::Pdx(instance)) = instance else { return Some([NO_OWN_TIMEOUT; 2]) };
        let pdx_type = types.pdx_type(instance.type_id())?;
        let read =
            |name: Option<&str>| seconds(&instance.field(&pdx_type, pdx_type.field_index(name?)?).ok()?);
        Some(fields.map(|name| read(name).unwrap_or(NO_OWN_TIMEOUT)))
    }
}

/// As in Geode, a timeout of zero is none. Anything but a number from zero up leaves the region's in force.
fn seconds(field: &Object<'_>) -> Option<u32> {
    let number = match field {
        Object::Byte(number) => f64::from(*number),
        Object::Short(number) => f64::from(*number),
        Object::Integer(number) => f64::from(*number),
        Object::Long(number) => *number as f64,
        Object::Float(number) => f64::from(*number),
        Object::Double(number) => *number,
        Object::BigDecimal(text) => text.to_text().parse().ok()?,
        Object::BigInteger(bytes) if bytes.first()?.cast_signed() >= 0 => {
            bytes.iter().fold(0.0, |number, &byte| number * 256.0 + f64::from(byte))
        }
        _ => return None,
    };
    (number >= 0.0).then(|| if number == 0.0 { NEVER } else { NEVER.min(number.ceil() as u32) })
}
