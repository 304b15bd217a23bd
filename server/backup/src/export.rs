//! Writes one region as a stream. Definitions come before the entries that may use them, so it reads in one pass.

use std::sync::Arc;

use bytes::Bytes;
use druzy_grid::{Grid, Region};
use druzy_peer::catalog::View;

use crate::Error;
use crate::format::{Constraints, Encoder, Label};
use crate::patience::Patience;
use crate::source::{self, Source, current_view};

/// The locators are asked for new definitions once for about this many bytes.
const PIECE_BYTES: u64 = 1 << 20;

pub struct Export {
    grid: Grid,
    region: Arc<Region>,
    start: Arc<View>,
    source: Source,
    /// The catalog version whose definitions are in the stream.
    defined: u64,
    /// `None` at the end.
    encoder: Option<Encoder>,
    failure: Option<Error>,
}

impl Export {
    pub async fn start(grid: &Grid, path: &str) -> Result<Self, Error> {
        grid.refresh().await.map_err(|error| Error::Unavailable(error.to_string()))?;
        let (start, region) = (grid.view(), grid.region(path)?);
        let label = Label::Export {
            origin: source::origin(&start),
            region: region.config.path.clone(),
            constraints: Constraints::of(&region.config),
        };
        let (source, encoder) = (Source::new(grid, &region), Some(Encoder::new(&label)?));
        Ok(Self { grid: grid.clone(), region, start, source, defined: 0, encoder, failure: None })
    }

    /// The file's next bytes. An error comes after a last piece that tells the reader of it.
    pub async fn next_piece(&mut self) -> Result<Option<Bytes>, Error> {
        let Some(mut encoder) = self.encoder.take() else { return self.failure.take().map_or(Ok(None), Err) };
        Ok(Some(match self.fill(&mut encoder).await {
            Ok(true) => self.encoder.insert(encoder).take(),
            Ok(false) => encoder.end(),
            Err(error) => encoder.fail(&self.failure.insert(error).to_string()),
        }))
    }

    /// Whether there may be more.
    async fn fill(&mut self, encoder: &mut Encoder) -> Result<bool, Error> {
        let patience = Patience::default();
        let (mut batches, mut bytes) = (Vec::new(), 0);
        while bytes < PIECE_BYTES
            && let Some(batch) = self.source.next_batch(&patience).await?
        {
            bytes += batch.bytes;
            batches.push(batch);
        }
        let view = current_view(&self.grid, &patience).await?;
        source::require_no_loss(&self.region, &self.start, &view)?;
        encoder.definitions(&source::definitions_since(&view, self.defined))?;
        self.defined = view.version;
        batches.iter().for_each(|batch| encoder.entries(batch));
        Ok(bytes >= PIECE_BYTES)
    }
}
