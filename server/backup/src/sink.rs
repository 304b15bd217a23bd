//! Writes saved entries to a live region.

use bytes::Bytes;
use druzy_codec::{Key, KeyForm};
use druzy_grid::{Action, Grid, Origin, Region, Write};
use tokio::time::Instant;

use crate::Error;
use crate::format::{Constraints, SavedEntry};
use crate::ids::Translation;
use crate::patience::Patience;

pub struct Sink {
    pub region: Region,
}

impl Sink {
    /// A region may hold entries from before its constraints, so those that it had when saved are not applied.
    pub fn new(live: &Region, saved: &Constraints) -> Self {
        let mut region = live.clone();
        let rules = &mut region.config.rules;
        rules.key_constraint.take_if(|key| saved.key.as_ref() == Some(key));
        rules.value_constraint.take_if(|value| saved.value.as_ref() == Some(value));
        Self { region }
    }

    /// Fails where [`Sink::write`] would refuse an entry.
    pub fn rehearse(&self, entries: Vec<SavedEntry>, translation: &Translation) -> Result<(), Error> {
        let writes = writes(&self.region.config.path, entries, translation)?;
        Ok(writes.iter().try_for_each(|write| write.rehearse(&self.region, translation))?)
    }

    pub async fn write(
        &self,
        grid: &Grid,
        entries: Vec<SavedEntry>,
        translation: &Translation,
        patience: &Patience,
    ) -> Result<(), Error> {
        let mut writes = writes(&self.region.config.path, entries, translation)?;
        let since = Instant::now();
        loop {
            let results = grid.write_all(&self.region, writes.clone(), Origin::default()).await.value;
            let mut failed = results.iter().map(Result::is_err);
            writes.retain(|_| failed.next().unwrap_or(true));
            match results.into_iter().find_map(Result::err) {
                Some(error) => patience.endure(error, since).await?,
                None => return Ok(()),
            }
        }
    }
}

/// The entries as this cluster must hold them.
pub fn writes(path: &str, entries: Vec<SavedEntry>, translation: &Translation) -> Result<Vec<Write>, Error> {
    let write = |entry: SavedEntry| {
        let refuse = |reason| Error::Conflict(format!("{} in region /{path} {reason}", describe(&entry.key)));
        let key = translation.key(entry.key.clone()).map_err(refuse)?;
        let value = entry.value.map(|value| translation.value(value)).transpose().map_err(refuse)?;
        Ok(Write::new(key, Action::Put(value)))
    };
    entries.into_iter().map(write).collect()
}

fn describe(stored: &[u8]) -> String {
    match Key::from_stored(Bytes::copy_from_slice(stored)).as_ref().map(Key::form) {
        Ok(KeyForm::Text(text)) => format!("the entry `{:.100}`", text.to_string()),
        _ => "an entry".into(),
    }
}
