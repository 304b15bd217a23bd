//! What the receiver does with each request. An error makes the sender repeat it.

use druzy_codec::{PdxEnum, PdxType};
use druzy_grid::{DefinitionKind, Grid, GridError};
use druzy_peer::catalog::Refusal;
use druzy_peer::data::Event;

use super::horizons;
use super::protocol::{DEFINITION_KINDS, Defined, Kind, Rejection, Reply, Request, Shipment, shortened};

pub async fn answer(grid: &Grid, from_site: u8, request: Request) -> Result<Reply, String> {
    if grid.view().version < request.header.catalog_version {
        grid.refresh().await.map_err(|error| error.to_string())?;
    }
    match Kind::try_from(request.header.kind) {
        Ok(Kind::Definitions) => define(grid, request.items()?).await,
        Ok(Kind::Events) => apply(grid, from_site, request.items()?).await,
        Ok(Kind::Horizons) => horizons::store(grid, from_site, request.items()?).await,
        Ok(Kind::Greeting) | Err(_) => {
            Err(format!("a request of kind {} is not expected", request.header.kind))
        }
    }
}

async fn define(grid: &Grid, definitions: Vec<Defined>) -> Result<Reply, String> {
    let mut catalog_version = 0;
    for Defined { kind, id, identity, content } in definitions {
        let kind = *DEFINITION_KINDS.get(kind as usize).ok_or("a definition is of an unknown kind")?;
        let name = match kind {
            DefinitionKind::PdxType => {
                PdxType::parse(&content).map(|it| format!("PDX type {}", it.class_name()))
            }
            DefinitionKind::PdxEnum => {
                PdxEnum::parse(&content).map(|it| format!("PDX enum {}", it.class_name))
            }
            DefinitionKind::Instantiator | DefinitionKind::DataSerializer => Ok(format!("{kind:?}")),
        };
        let name = name.map_err(|error| format!("the definition with id {id} cannot be read: {error}"))?;
        grid.define(kind, Some(id), &identity, &content).await.map_err(|error| match error {
            GridError::Catalog(Refusal::Conflict(_)) => format!(
                "the sender's {name} has the id {id}, which means something else at that site, so values would be \
                 misread there; one of the two sites must be rebuilt from the other"
            ),
            error => format!("the sender's {name} cannot be registered: {error}"),
        })?;
        catalog_version = catalog_version.max(grid.definition(kind, id).map_or(0, |stored| stored.version));
    }
    Ok(Reply { catalog_version, ..Reply::default() })
}

async fn apply(grid: &Grid, from_site: u8, shipments: Vec<Shipment>) -> Result<Reply, String> {
    let mut steps: Vec<(String, Vec<Event>)> = Vec::new();
    for Shipment { step, event } in shipments {
        steps.extend(step.map(|path| (path, Vec::new())));
        steps.last_mut().ok_or("the first event names no region")?.1.push(event);
    }
    // The region may have been declared a moment ago, through another server.
    if steps.iter().any(|(path, _)| grid.region(path).is_err()) {
        grid.refresh().await.map_err(|error| error.to_string())?;
    }
    let (site_id, mut rejections, mut index) = (grid.view().site_id, Vec::new(), 0);
    for (path, events) in steps {
        let results = match grid.region(&path) {
            Ok(region) => grid.merge(&region, from_site, events).await,
            Err(_) => vec![Err(GridError::RegionNotFound(shortened(&path))); events.len()],
        };
        for result in results {
            match result {
                Ok(_) => {}
                Err(error) if is_permanent(&error) => {
                    rejections
                        .push(Rejection { index, reason: shortened(&format!("at site {site_id}, {error}")) });
                }
                Err(error) => return Err(error.to_string()),
            }
            index += 1;
        }
    }
    Ok(Reply { rejections, ..Reply::default() })
}

fn is_permanent(error: &GridError) -> bool {
    matches!(
        error,
        GridError::RegionNotFound(_)
            | GridError::TooLarge(_)
            | GridError::TooLargeToQueue(_)
            | GridError::Unroutable { .. }
            | GridError::WrongClass(_)
            | GridError::Unreadable(_)
            | GridError::ForeignEvent
    )
}
