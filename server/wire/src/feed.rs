//! A subscription feed. It carries serializer registrations, which reach a client in no other way.

use std::io;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::BufMut;
use druzy_codec::{Reader, WriteData, code};
use druzy_grid::{Definition, DefinitionKind, Grid};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, interval_at};

use crate::handshake;
use crate::java::{put_event_id, put_integer};
use crate::message::{Output, kind};

const PING_INTERVAL: Duration = Duration::from_secs(10);

/// Primary and secondary feeds are served alike, since a client may hear of a registration many times.
pub async fn serve(mut socket: TcpStream, grid: &Grid, member: &[u8]) -> io::Result<()> {
    let mut views = grid.watch();
    let mut relayed = {
        let view = views.borrow_and_update().clone();
        socket.write_all(&greeting(&view.definitions)).await?;
        view.version
    };
    // A client drops a marker whose sequence it has seen, so that of a new feed must be higher.
    let sequence = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64);
    let event_id = |out: &mut Vec<u8>| put_event_id(member, 0, sequence, out);
    let mut out = Output::default();
    out.message(kind::MARKER, |parts| parts.object(event_id));
    let mut pings = interval_at(Instant::now() + PING_INTERVAL, PING_INTERVAL);
    loop {
        out.flush(&mut socket).await?;
        tokio::select! {
            // A client sends nothing on its feed, so this is the end of it.
            _ = socket.read_u8() => return Ok(()),
            _ = pings.tick() => out.message(kind::FEED_PING, |_| {}),
            changed = views.changed() => {
                changed.map_err(io::Error::other)?;
                let view = views.borrow_and_update().clone();
                view.definitions_since(relayed).iter().for_each(|added| push(added, event_id, &mut out));
                relayed = view.version;
            }
        }
    }
}

/// A registration's content is its class names, as tagged strings.
fn greeting(definitions: &[Arc<Definition>]) -> Vec<u8> {
    let mut out = handshake::accept_feed();
    let names_in_list: &[u8] = &[code::ARRAY_LIST, 2];
    for (kind, prefix) in
        [(DefinitionKind::Instantiator, names_in_list), (DefinitionKind::DataSerializer, &[])]
    {
        let of_kind = || definitions.iter().filter(|definition| definition.kind == kind);
        out.put_array_length(of_kind().count());
        for definition in of_kind() {
            put_integer(definition.id, &mut out);
            out.put_slice(prefix);
            out.put_slice(&definition.content.0);
        }
    }
    // Only a serializer's own code knows which classes it supports, so that map is empty.
    out.put_array_length(0);
    out.put_i32(PING_INTERVAL.as_millis() as i32);
    out
}

fn push(definition: &Definition, event_id: impl FnOnce(&mut Vec<u8>), out: &mut Output) {
    let message_kind = match definition.kind {
        DefinitionKind::Instantiator => kind::REGISTER_INSTANTIATORS,
        DefinitionKind::DataSerializer => kind::REGISTER_DATA_SERIALIZERS,
        DefinitionKind::PdxType | DefinitionKind::PdxEnum => return,
    };
    out.message(message_kind, |parts| {
        let mut names = Reader::new(&definition.content.0);
        while let Ok(Some(name)) = names.string() {
            let mut tagged = Vec::new();
            tagged.put_java_string(&name);
            parts.bytes(&tagged);
        }
        parts.int(definition.id);
        if definition.kind == DefinitionKind::DataSerializer {
            // The number of supported classes.
            parts.int(0);
        }
        parts.object(event_id);
    });
}
