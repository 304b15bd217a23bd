//! Restores a backup. It reads all of it twice: to check it, and then to write it.

use druzy_crds::Resource;
use druzy_crds::backups::{ExistingEntries, Phase};
use druzy_grid::Origin;
use druzy_peer::catalog::View;
use serde::Deserialize;

use crate::format::{Frame, Label, Manifest, SavedData, SavedDefinition, SavedEntry, SavedRegion};
use crate::ids::Translation;
use crate::jobs::{Apply, Run};
use crate::selection::Selection;
use crate::sink::{self, Sink};
use crate::source::{current_view, require_no_loss};
use crate::storage::{Archive, File};
use crate::{Error, queues};

/// A region that is to be restored.
struct Chosen<'a> {
    index: u32,
    region: &'a SavedRegion,
    data: SavedData,
}

pub async fn restore(run: &Run, archive: &Archive, apply: &Apply) -> Result<(), Error> {
    let manifest = archive.manifest(&run.patience).await?;
    let saved = (0..).zip(&manifest.regions);
    let mut chosen: Vec<Chosen> =
        saved.filter_map(|(index, region)| Some(Chosen { index, region, data: region.data? })).collect();
    let paths: Vec<&str> = chosen.iter().map(|chosen| chosen.region.path.as_str()).collect();
    let selection = Selection::new(&run.request, &paths, "the backup")?;
    chosen.retain(|chosen| selection.has(&chosen.region.path));

    let restore = Restore { run, archive, manifest: &manifest, chosen };
    let definitions = restore.definitions().await?;
    restore.check(&definitions).await?;
    // The check may have taken long, so the cluster is looked at again.
    let view = current_view(&run.grid, &run.patience).await?;
    let mut resources = restore.missing_resources(&view)?;
    let is_chosen = |path: &str| restore.chosen.iter().any(|chosen| chosen.region.path == path);
    let live = view.declared_regions().map(|live| &live.config).filter(|live| is_chosen(&live.path));
    let notices = resources.iter_mut().filter_map(queues::detach).chain(live.filter_map(queues::fed));
    notices.for_each(|notice| run.note(notice));
    if run.request.dry_run {
        return Ok(());
    }
    restore.require_room().await?;
    run.patience.pause().await?;
    if !resources.is_empty() {
        let refused = |error| Error::Conflict(format!("the backup's resources cannot be applied: {error}"));
        apply(resources).await.map_err(refused)?;
    }
    for (id, text) in &manifest.queries {
        run.patience.pause().await?;
        run.patience.retry(|| run.grid.create_query(id, text)).await?;
    }
    restore.write(&definitions).await
}

struct Restore<'a> {
    run: &'a Run,
    archive: &'a Archive,
    manifest: &'a Manifest,
    chosen: Vec<Chosen<'a>>,
}

impl Restore<'_> {
    async fn check(&self, definitions: &[SavedDefinition]) -> Result<(), Error> {
        let Run { grid, patience, .. } = self.run;
        self.run.begin(Phase::Checking, self.total());
        let view = current_view(grid, patience).await?;
        self.require_room().await?;
        self.missing_resources(&view)?;
        let mut translation = Translation::default();
        translation.rehearse(definitions, &view)?;
        self.run.note_remapped(translation.remapped());
        for chosen @ Chosen { region, data, .. } in &self.chosen {
            let live = grid.region(&region.path).ok().map(|live| Sink::new(&live, &region.constraints));
            let mut found = 0;
            for part in 0..data.parts {
                for entries in self.part(chosen, part).await? {
                    patience.pause().await?;
                    found += entries.len() as u64;
                    self.run.advance(entries.len() as u64, entries.iter().map(SavedEntry::bytes).sum());
                    match &live {
                        Some(sink) => sink.rehearse(entries, &translation)?,
                        None => drop(sink::writes(&region.path, entries, &translation)?),
                    }
                }
            }
            if found != data.entries {
                return Err(Error::Invalid(format!(
                    "{} has {found} entries of region /{}, and its manifest says {}",
                    self.archive, region.path, data.entries
                )));
            }
            self.run.finish_region(data.contents(&region.path));
        }
        Ok(())
    }

    async fn write(&self, definitions: &[SavedDefinition]) -> Result<(), Error> {
        let Run { grid, patience, request, .. } = self.run;
        self.run.begin(Phase::Writing, self.total());
        let mut translation = Translation::default();
        translation.define(definitions, grid, patience).await?;
        self.run.note_remapped(translation.remapped());
        let before = current_view(grid, patience).await?;
        let mut written = Vec::new();
        for chosen @ Chosen { region, data, .. } in &self.chosen {
            let sink = Sink::new(&*grid.region(&region.path)?, &region.constraints);
            if request.existing_entries == Some(ExistingEntries::Overwrite) {
                patience.pause().await?;
                patience.retry(|| grid.clear(&sink.region, Origin::default())).await?;
            }
            for part in 0..data.parts {
                for entries in self.part(chosen, part).await? {
                    patience.pause().await?;
                    let (count, bytes) = (entries.len() as u64, entries.iter().map(SavedEntry::bytes).sum());
                    sink.write(grid, entries, &translation, patience).await?;
                    self.run.advance(count, bytes);
                }
            }
            self.run.finish_region(data.contents(&region.path));
            written.push(sink.region);
        }
        let after = current_view(grid, patience).await?;
        written.iter().try_for_each(|region| require_no_loss(region, &before, &after))
    }

    fn total(&self) -> u64 {
        self.chosen.iter().fold(0, |total, chosen| total.saturating_add(chosen.data.entries))
    }

    async fn require_room(&self) -> Result<(), Error> {
        let Run { grid, patience, request, .. } = self.run;
        if request.existing_entries.is_some() {
            return Ok(());
        }
        for Chosen { region: SavedRegion { path, .. }, .. } in &self.chosen {
            let Ok(live) = grid.region(path) else { continue };
            if patience.retry(|| grid.size(&live)).await? > 0 {
                return Err(Error::Conflict(format!(
                    "region /{path} holds entries already; restore with --overwrite to clear it first, or with \
                     --merge to keep its other keys"
                )));
            }
        }
        Ok(())
    }

    /// The disk stores and the chosen regions that the cluster lacks, with the regions that they are colocated with.
    fn missing_resources(&self, view: &View) -> Result<Vec<Resource>, Error> {
        let is_live = |path: &str| view.declared_regions().any(|live| live.config.path == path);
        let mut regions: Vec<&SavedRegion> = Vec::new();
        for chosen in &self.chosen {
            let mut next = Some(chosen.region);
            while let Some(region) = next
                .filter(|next| !is_live(&next.path) && regions.iter().all(|known| known.path != next.path))
            {
                regions.push(region);
                next = self
                    .manifest
                    .regions
                    .iter()
                    .find(|other| Some(&other.path) == region.colocated_with.as_ref());
            }
        }
        let is_declared = |store: &serde_json::Value| {
            store["metadata"]["name"].as_str().is_some_and(|name| view.disk_stores.contains_key(name))
        };
        let stores = self.manifest.disk_stores.iter().filter(|store| !is_declared(store));
        let stores = stores.map(|store| (format!("DiskStore {}", store["metadata"]["name"]), store));
        let regions = regions.iter().map(|region| (format!("region /{}", region.path), &region.resource));
        let read = |(name, resource): (String, &serde_json::Value)| {
            Resource::deserialize(resource).map_err(|error| {
                Error::Invalid(format!(
                    "the backup's resource for {name} cannot be used: {error}; create it first"
                ))
            })
        };
        stores.chain(regions).map(read).collect()
    }

    async fn definitions(&self) -> Result<Vec<SavedDefinition>, Error> {
        let label = Label::Definitions { backup: self.manifest.origin.id.clone() };
        let mut all = Vec::new();
        for frame in self.archive.contents(File::Definitions, &label, &self.run.patience).await? {
            let Frame::Definitions(some) = frame else {
                return Err(self.archive.misplaced(File::Definitions));
            };
            all.extend(some);
        }
        Ok(all)
    }

    async fn part(&self, chosen: &Chosen<'_>, part: u64) -> Result<Vec<Vec<SavedEntry>>, Error> {
        let file = File::Part { region: chosen.index, part };
        let label = Label::Part { backup: self.manifest.origin.id.clone(), region: chosen.index, part };
        let entries = |frame| match frame {
            Frame::Entries(entries) => Ok(entries),
            _ => Err(self.archive.misplaced(file)),
        };
        self.archive.contents(file, &label, &self.run.patience).await?.into_iter().map(entries).collect()
    }
}
