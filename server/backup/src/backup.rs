//! Takes a backup.

use std::sync::Arc;

use bytes::Bytes;
use druzy_crds::backups::Phase;
use druzy_grid::Region;
use druzy_peer::catalog::View;
use tokio::task::JoinSet;

use crate::format::{Constraints, Encoder, Label, Manifest, Origin, SavedData, SavedRegion};
use crate::jobs::Run;
use crate::patience::Patience;
use crate::selection::Selection;
use crate::source::{self, Source, current_view};
use crate::storage::{Archive, File};
use crate::{Error, queues};

const PART_BYTES: usize = 4 << 20;
const UPLOADS_AT_ONCE: usize = 2;

pub async fn take(run: &Run, archive: &Archive) -> Result<(), Error> {
    let view = current_view(&run.grid, &run.patience).await?;
    let paths: Vec<&str> = view.declared_regions().map(|region| region.config.path.as_str()).collect();
    let selection = Selection::new(&run.request, &paths, "the cluster")?;
    let origin = source::origin(&view);
    archive.claim(&origin).await?;
    let mut backup = Backup { run, archive, origin, uploads: JoinSet::new() };
    let result = backup.write(&view, &selection).await;
    if result.is_err()
        && let Err(error) = backup.discard().await
    {
        tracing::warn!(%archive, %error, "cannot remove an unfinished backup; delete it");
    }
    result
}

struct Backup<'a> {
    run: &'a Run,
    archive: &'a Archive,
    origin: Origin,
    uploads: JoinSet<Result<(), Error>>,
}

impl Backup<'_> {
    async fn write(&mut self, view: &View, selection: &Selection<'_>) -> Result<(), Error> {
        let Run { grid, patience, .. } = self.run;
        let is_chosen = |region: &Region| selection.has(&region.config.path);
        let chosen: Vec<&Arc<Region>> = view.declared_regions().filter(|region| is_chosen(region)).collect();
        chosen
            .iter()
            .filter_map(|region| queues::left_out(&region.config))
            .for_each(|notice| self.run.note(notice));
        let mut total = 0;
        for region in &chosen {
            total += patience.retry(|| grid.size(region)).await?;
        }
        self.run.begin(Phase::Writing, total);
        let mut regions = Vec::new();
        for (index, region) in (0..).zip(view.declared_regions()) {
            let data = if is_chosen(region) { Some(self.write_region(index, region).await?) } else { None };
            let config = &region.config;
            regions.push(SavedRegion {
                path: config.path.clone(),
                colocated_with: config.colocated_with.clone(),
                constraints: Constraints::of(config),
                resource: config.resource.clone(),
                data,
            });
        }

        // A type is defined before a value uses it, so this view has every type that the entries need.
        let after = current_view(grid, patience).await?;
        chosen.iter().try_for_each(|region| source::require_no_loss(region, view, &after))?;
        let mut definitions = Encoder::new(&Label::Definitions { backup: self.origin.id.clone() })?;
        definitions.definitions(&source::definitions_since(&after, 0))?;
        self.upload(File::Definitions, definitions.end()).await?;
        self.await_uploads(0).await?;

        let disk_stores = view.disk_stores.values().map(|store| store.resource.clone()).collect();
        let (origin, queries) = (self.origin.clone(), view.queries.texts.clone());
        self.seal(Manifest { origin, end_time: crate::now(), disk_stores, regions, queries }).await
    }

    async fn write_region(&mut self, index: u32, region: &Arc<Region>) -> Result<SavedData, Error> {
        let run = self.run;
        let (mut source, mut data) = (Source::new(&run.grid, region), SavedData::default());
        let mut next = source.next_batch(&run.patience).await?;
        while next.is_some() {
            let part = data.parts;
            let mut file =
                Encoder::new(&Label::Part { backup: self.origin.id.clone(), region: index, part })?;
            while let Some(batch) = next.take_if(|_| file.waiting() < PART_BYTES) {
                file.entries(&batch);
                data.entries += batch.entries;
                data.bytes += batch.bytes;
                run.advance(batch.entries, batch.bytes);
                next = source.next_batch(&run.patience).await?;
            }
            self.upload(File::Part { region: index, part }, file.end()).await?;
            data.parts += 1;
        }
        run.finish_region(data.contents(&region.config.path));
        Ok(data)
    }

    async fn seal(&self, manifest: Manifest) -> Result<(), Error> {
        let archive = self.archive;
        let parts: u64 =
            manifest.regions.iter().filter_map(|region| region.data).map(|data| data.parts).sum();
        // Another server may have been told to delete it.
        let found = archive.files().await?.iter().filter(|file| matches!(file, File::Part { .. })).count();
        if found as u64 != parts || !archive.is_held_by(&self.origin).await? {
            return Err(Error::Conflict(format!("{archive} was changed or deleted while it was written")));
        }
        self.run.patience.pause().await?;
        archive.write(File::Manifest, Encoder::new(&Label::Manifest(manifest))?.end()).await
    }

    async fn upload(&mut self, file: File, bytes: Bytes) -> Result<(), Error> {
        self.await_uploads(UPLOADS_AT_ONCE - 1).await?;
        let archive = self.archive.clone();
        self.uploads.spawn(async move { archive.write(file, bytes).await });
        Ok(())
    }

    async fn await_uploads(&mut self, left: usize) -> Result<(), Error> {
        while self.uploads.len() > left
            && let Some(result) = self.uploads.join_next().await
        {
            result.map_err(|error| Error::Unavailable(error.to_string()))??;
        }
        Ok(())
    }

    async fn discard(self) -> Result<(), Error> {
        // An upload that ended later would leave its file behind.
        self.uploads.join_all().await;
        if self.archive.is_held_by(&self.origin).await? {
            self.archive.delete(&Patience::default()).await?;
        }
        Ok(())
    }
}
