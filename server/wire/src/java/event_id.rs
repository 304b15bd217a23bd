use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData};
use druzy_events::subscriptions::Place;
use druzy_peer::catalog::{ClusterId, RegionId};

use super::expect_fixed_id;
use super::member::put_short_member;

const EVENT_ID: u8 = 36;
const EIGHT_BYTES: u8 = 3;
const NO_BUCKET: i32 = -1;

// A thread id has the region in its high half. Its low half stays below a million, from where a client takes it for
// part of a bulk operation and tracks it together with another thread.
/// Added to a bucket's thread for the first of two messages about one event.
const FORERUNNER: i64 = 500_000;
const CONTROL_THREAD: i64 = 999_999;

/// Reads the two numbers that a client puts on a write. Each follows a byte that gives its width.
pub fn read_thread_and_sequence(bytes: &[u8]) -> Result<(i64, i64), DecodeError> {
    let mut reader = Reader::new(bytes);
    let mut number = || match reader.u8()? {
        0 => reader.i8().map(i64::from),
        1 => reader.i16().map(i64::from),
        2 => reader.i32().map(i64::from),
        EIGHT_BYTES => reader.i64(),
        _ => Err(DecodeError::Malformed("an event id was expected")),
    };
    Ok((number()?, number()?))
}

/// Makes the ids of pushed messages. A client drops a message unless its sequence is the highest yet of its member
/// and thread, and acknowledges by sending the highest ones back.
pub struct EventIds {
    member: Vec<u8>,
}

impl EventIds {
    /// For events. They have the same ids on every server, so a client sees each once, whichever servers send it.
    pub fn of_cluster(cluster: ClusterId) -> Self {
        Self::of(cluster.0 as u32)
    }

    /// For what one server has to say.
    pub fn of_server(run: u64) -> Self {
        Self::of(run as u32)
    }

    fn of(number: u32) -> Self {
        let mut member = Vec::new();
        put_short_member(number, &mut member);
        Self { member }
    }

    pub fn put(&self, place: Place, out: &mut Vec<u8>) {
        self.put_numbers(thread_of(place), place.position as i64, out);
    }

    /// An id whose acknowledgement says nothing about the event.
    pub fn put_forerunner(&self, place: Place, out: &mut Vec<u8>) {
        self.put_numbers(thread_of(place) + FORERUNNER, place.position as i64, out);
    }

    pub fn put_control(&self, sequence: i64, out: &mut Vec<u8>) {
        self.put_numbers(CONTROL_THREAD, sequence, out);
    }

    fn put_numbers(&self, thread: i64, sequence: i64, out: &mut Vec<u8>) {
        out.put_fixed_id(EVENT_ID.into());
        out.put_byte_array(&self.member);
        out.put_array_length(18);
        for number in [thread, sequence] {
            out.put_u8(EIGHT_BYTES);
            out.put_i64(number);
        }
        out.put_i32(NO_BUCKET);
        // The breadcrumb counter.
        out.put_u8(0);
    }

    /// The event that an acknowledged id names, if it is one of these.
    pub fn read(&self, serialized: &[u8]) -> Result<Option<Place>, DecodeError> {
        let reader = &mut Reader::new(serialized);
        expect_fixed_id(EVENT_ID, reader)?;
        let is_ours = reader.byte_array()? == Some(&self.member);
        let (thread, sequence) = read_thread_and_sequence(reader.byte_array()?.unwrap_or_default())?;
        let (region, bucket) = (RegionId((thread >> 32) as u32), thread as u32);
        let position = u64::try_from(sequence).ok().filter(|_| is_ours && i64::from(bucket) < FORERUNNER);
        Ok(position.map(|position| Place { region, bucket, position }))
    }
}

fn thread_of(place: Place) -> i64 {
    i64::from(place.region.0) << 32 | i64::from(place.bucket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_id_of_this_clusters_event_names_a_place() {
        let (ids, others) = (EventIds::of_cluster(ClusterId(1)), EventIds::of_cluster(ClusterId(2)));
        let place = Place { region: RegionId(u32::MAX), bucket: 9_999, position: 1 << 60 };
        let read = |write: &dyn Fn(&mut Vec<u8>)| {
            let mut out = Vec::new();
            write(&mut out);
            ids.read(&out).unwrap()
        };
        assert_eq!(read(&|out| ids.put(place, out)), Some(place));
        assert_eq!(read(&|out| others.put(place, out)), None);
        assert_eq!(read(&|out| ids.put_forerunner(place, out)), None);
        assert_eq!(read(&|out| ids.put_control(7, out)), None);
    }
}
