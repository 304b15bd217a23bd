//! Puts the entries of an export into a region.

use std::pin::pin;

use bytes::Bytes;
use druzy_crds::backups::{Imported, RegionContents};
use druzy_grid::Grid;
use futures::{Stream, TryStreamExt};

use crate::Error;
use crate::format::{Decoder, Frame, Label, SavedDefinition, SavedEntry};
use crate::ids::Translation;
use crate::patience::Patience;
use crate::sink::Sink;
use crate::source::{current_view, require_no_loss};

/// More than a catalog holds, with each definition counted as at least [`DEFINITION_OVERHEAD`].
const MAX_DEFINITION_BYTES: usize = 96 << 20;
const DEFINITION_OVERHEAD: usize = 256;

/// It writes as it reads. With `dry_run` it changes nothing, and fails where the file or an entry would be refused.
pub async fn import(
    grid: &Grid,
    path: &str,
    file: impl Stream<Item = Result<Bytes, Error>>,
    dry_run: bool,
) -> Result<Imported, Error> {
    let patience = Patience::default();
    let before = current_view(grid, &patience).await?;
    let region = grid.region(path)?;
    let refused = |error| Error::in_file("the file", &error);
    let mut contents = RegionContents { region: region.config.path.clone(), ..RegionContents::default() };
    let (mut file, mut decoder, mut sink) = (pin!(file), Decoder::default(), None);
    let (mut translation, mut pending, mut definition_bytes) = (Translation::default(), Some(Vec::new()), 0);
    while let Some(piece) = file.try_next().await? {
        decoder.push(&piece);
        while let Some(frame) = decoder.next_frame().map_err(refused)? {
            patience.pause().await?;
            match (frame, &sink) {
                (Frame::Label(Label::Export { constraints, .. }), _) => {
                    sink = Some(Sink::new(&region, &constraints))
                }
                (Frame::Definitions(some), _) => {
                    let weight = |definition: &SavedDefinition| definition.bytes() + DEFINITION_OVERHEAD;
                    definition_bytes += some.iter().map(weight).sum::<usize>();
                    if definition_bytes > MAX_DEFINITION_BYTES {
                        return Err(Error::Invalid(
                            "the file has more definitions than a cluster holds".into(),
                        ));
                    }
                    pending.get_or_insert_default().extend(some);
                }
                (Frame::Entries(entries), Some(sink)) => {
                    contents.entries += entries.len() as u64;
                    contents.bytes += entries.iter().map(SavedEntry::bytes).sum::<u64>();
                    match pending.take() {
                        Some(saved) if dry_run => translation.rehearse(&saved, &grid.view())?,
                        Some(saved) => translation.define(&saved, grid, &patience).await?,
                        None => {}
                    }
                    if dry_run {
                        sink.rehearse(entries, &translation)?;
                    } else {
                        sink.write(grid, entries, &translation, &patience).await?;
                    }
                }
                _ => return Err(Error::Invalid("the file is part of a backup; use `druzy restore`".into())),
            }
        }
    }
    decoder.finish().map_err(refused)?;
    let after = current_view(grid, &patience).await?;
    require_no_loss(&region, &before, &after)?;
    Ok(Imported { contents, remapped_ids: translation.remapped() })
}
