//! The faults of the network, laid over turmoil's TCP.
//!
//! turmoil's own partitions drop segments that real TCP would send again, and its holds work only both ways. So
//! turmoil delivers everything, and a cut keeps the receiver from reading. No stream can have a hole in it.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::task::Waker;

use parking_lot::Mutex;
use turmoil::net::TcpStream;

use super::{SiteId, Wan};
use crate::shape::Member;

#[derive(Clone)]
pub struct Network {
    state: Arc<Mutex<State>>,
    /// The way to other sites, and this one's id.
    pub(super) wan: Option<(Wan, SiteId)>,
}

#[derive(Default)]
struct State {
    addresses: Vec<IpAddr>,
    /// How many faults block the way from one member to another.
    cuts: BTreeMap<(Member, Member), u32>,
    ends: BTreeMap<u64, End>,
    last_end: u64,
    /// The sockets of processes that have died.
    orphans: BTreeMap<Member, BTreeMap<u64, TcpStream>>,
}

/// One end of a connection.
struct End {
    owner: Member,
    peer: Member,
    fate: Option<Fate>,
    reader: Option<Waker>,
}

/// What has become of one end of a connection, for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// Reads and writes fail.
    Reset,
    /// Nothing comes or goes, with no sign of it, as when a firewall forgets a connection.
    Forgotten,
    /// Its process has died.
    Orphaned,
}

pub(super) struct Condition {
    pub fate: Option<Fate>,
    pub hears_peer: bool,
}

impl Network {
    pub fn new(wan: Option<(Wan, SiteId)>) -> Self {
        Self { state: Arc::default(), wan }
    }

    /// Adds the next member.
    pub fn attach(&self, address: IpAddr) {
        self.state.lock().addresses.push(address);
    }

    pub fn cut(&self, from: Member, to: Member) {
        *self.state.lock().cuts.entry((from, to)).or_default() += 1;
    }

    /// Undoes one cut. What was sent meanwhile arrives now.
    pub fn mend(&self, from: Member, to: Member) {
        let mut state = self.state.lock();
        state.cuts.entry((from, to)).and_modify(|count| *count -= 1);
        state.cuts.retain(|_, count| *count > 0);
        state.ends_between(to, from).for_each(End::wake);
    }

    /// Strikes `owner`'s end of each connection that it has with `peer` now.
    pub fn strike(&self, owner: Member, peer: Member, fate: Fate) {
        for end in self.state.lock().ends_between(owner, peer) {
            end.fate = end.fate.or(Some(fate));
            end.wake();
        }
    }

    /// To be called before `owner`'s tasks are dropped. tokio drops them in an order that depends on other threads,
    /// so their sockets are kept, for [`Network::close_orphans`].
    pub fn orphan(&self, owner: Member) {
        let mut state = self.state.lock();
        state
            .ends
            .values_mut()
            .filter(|end| end.owner == owner)
            .for_each(|end| end.fate = Some(Fate::Orphaned));
    }

    /// Must run on `owner`'s machine.
    pub(super) fn close_orphans(&self, owner: Member) {
        self.state.lock().orphans.remove(&owner);
    }

    pub(super) fn member_at(&self, address: IpAddr) -> Option<Member> {
        self.state.lock().addresses.iter().position(|&known| known == address)
    }

    pub(super) fn is_open_both_ways(&self, one: Member, other: Member) -> bool {
        let state = self.state.lock();
        !state.cuts.contains_key(&(one, other)) && !state.cuts.contains_key(&(other, one))
    }

    pub(super) fn add_end(&self, owner: Member, peer: Member) -> u64 {
        let mut state = self.state.lock();
        state.last_end += 1;
        let id = state.last_end;
        state.ends.insert(id, End { owner, peer, fate: None, reader: None });
        id
    }

    /// `reader` is woken when the condition may have changed.
    pub(super) fn condition(&self, id: u64, reader: Option<&Waker>) -> Condition {
        let State { ends, cuts, .. } = &mut *self.state.lock();
        let Some(end) = ends.get_mut(&id) else {
            return Condition { fate: Some(Fate::Reset), hears_peer: false };
        };
        if let Some(reader) = reader.filter(|new| end.reader.as_ref().is_none_or(|old| !old.will_wake(new))) {
            end.reader = Some(reader.clone());
        }
        Condition { fate: end.fate, hears_peer: !cuts.contains_key(&(end.peer, end.owner)) }
    }

    pub(super) fn remove_end(&self, id: u64, stream: TcpStream) {
        let mut state = self.state.lock();
        if let Some(end) = state.ends.remove(&id).filter(|end| end.fate == Some(Fate::Orphaned)) {
            state.orphans.entry(end.owner).or_default().insert(id, stream);
        }
    }
}

impl State {
    fn ends_between(&mut self, owner: Member, peer: Member) -> impl Iterator<Item = &mut End> {
        self.ends.values_mut().filter(move |end| (end.owner, end.peer) == (owner, peer))
    }
}

impl End {
    fn wake(&mut self) {
        self.reader.take().into_iter().for_each(Waker::wake);
    }
}
