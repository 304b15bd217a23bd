//! Geode's management routes for indexes, as edits of the Region resource.

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, RawQuery, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use axum::{Json, Router};
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::{Index, IndexType};
use druzy_peer::catalog::{IndexConfig, IndexKind, Region, Request, Session, View};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::buckets::region_at;
use super::configure::configure;
use super::geode::{self, PACKAGE};
use super::{Failure, Name, ask, invalid, not_found, read_json, resources};
use crate::Process;
use crate::url::encode;

/// Each attempt that fails has lost to another edit, and a region has only so many indexes.
const MAX_ATTEMPTS: usize = 64;

type RegionAndIndex = Result<Path<(String, String)>, PathRejection>;
type Created = Result<(StatusCode, Json<Value>), Failure>;

pub(super) fn routes() -> Router<Process> {
    Router::new()
        .route("/indexes", get(list_all).post(create_anywhere))
        .route("/regions/{id}/indexes", get(list_of_region).post(create_in_region))
        .route("/regions/{id}/indexes/{index}", get(show).delete(delete))
}

fn links(headers: &HeaderMap, path: &str, name: &str) -> Value {
    let mut links = geode::links(headers, &format!("regions/{}/indexes", encode(path)), name);
    links["region"] = geode::links(headers, "regions", path)["self"].take();
    links
}

fn entity(region: &Region, index: &IndexConfig, headers: &HeaderMap) -> Value {
    let path = &region.config.path;
    let configuration = json!({
        "class": format!("{PACKAGE}.configuration.Index"),
        "name": index.name,
        "expression": index.expression,
        "regionPath": index.from.clone().unwrap_or_else(|| format!("/{path}")),
        "indexType": match index.kind {
            IndexKind::Range => "RANGE",
            IndexKind::Hash => "HASH_DEPRECATED",
            IndexKind::Key => "KEY",
        },
    });
    let runtime = json!({"class": format!("{PACKAGE}.runtime.IndexInfo")});
    geode::entity(&index.name, configuration, runtime, links(headers, path, &index.name))
}

fn entities<'a>(region: &'a Region, headers: &'a HeaderMap) -> impl Iterator<Item = Value> + 'a {
    region.config.indexes.iter().map(|index| entity(region, index, headers))
}

fn no_index(path: &str, name: &str) -> ApiError {
    not_found(format!("region /{path} has no index {name}"))
}

async fn list_all(
    State(process): State<Process>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    ask(process.session(), Request::Sync).await?;
    let view = process.session().view();
    Ok(geode::list(view.declared_regions().flat_map(|region| entities(region, &headers)), query))
}

async fn list_of_region(
    State(process): State<Process>,
    path: Name,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    ask(process.session(), Request::Sync).await?;
    let view = process.session().view();
    Ok(geode::list(entities(region_at(&view, &path?)?, &headers), query))
}

async fn show(
    State(process): State<Process>,
    ids: RegionAndIndex,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    let Path((path, name)) = ids?;
    ask(process.session(), Request::Sync).await?;
    let view = process.session().view();
    let region = region_at(&view, &path)?;
    let index = entities(region, &headers).find(|index| index["id"] == name);
    Ok(geode::success(index.ok_or_else(|| no_index(&region.config.path, &name))?))
}

async fn delete(State(process): State<Process>, ids: RegionAndIndex) -> Result<Json<Value>, Failure> {
    let Path((path, name)) = ids?;
    let path = path.strip_prefix('/').unwrap_or(&path);
    let remove = |indexes: &mut Vec<Index>| {
        let position = indexes.iter().position(|index| index.name == name);
        indexes.remove(position.ok_or_else(|| no_index(path, &name))?);
        Ok(())
    };
    Ok(Json(edit(process.session(), path, &format!("index {name} is removed"), remove).await?))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct NewIndex {
    name: String,
    expression: String,
    region_path: Option<String>,
    index_type: Option<GeodeType>,
    #[serde(flatten)]
    others: Map<String, Value>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum GeodeType {
    Range,
    Key,
    HashDeprecated,
}

async fn create_anywhere(State(process): State<Process>, headers: HeaderMap, body: Body) -> Created {
    create(process.session(), None, read_json(&process, body).await?, &headers).await
}

async fn create_in_region(
    State(process): State<Process>,
    path: Name,
    headers: HeaderMap,
    body: Body,
) -> Created {
    create(process.session(), Some(path?.0), read_json(&process, body).await?, &headers).await
}

async fn create(session: &Session, in_url: Option<String>, new: NewIndex, headers: &HeaderMap) -> Created {
    geode::refuse_others(&new.others, &new.name, "name, expression, regionPath and indexType")?;
    ask(session, Request::Sync).await?;
    let view = session.view();
    let in_url = in_url.map(|path| region_at(&view, &path)).transpose()?;
    let (region, from) = match new.region_path.as_deref() {
        Some(clause) => split_clause(&view, clause)?,
        None => (in_url.ok_or_else(|| invalid("regionPath is required, as in /orders"))?, None),
    };
    let path = &region.config.path;
    if let Some(other) = in_url.filter(|other| other.id != region.id) {
        let other = &other.config.path;
        return Err(invalid(format!("regionPath names /{path}, but the URL names /{other}")).into());
    }
    let index_type = match new.index_type {
        None | Some(GeodeType::Range) => IndexType::Range,
        Some(GeodeType::Key) => IndexType::Key,
        Some(GeodeType::HashDeprecated) => IndexType::Hash,
    };
    let (name, expression) = (new.name, new.expression);
    let add = |indexes: &mut Vec<Index>| {
        if indexes.iter().any(|index| index.name == name) {
            let message = format!("region /{path} already has an index {name}");
            return Err(ApiError::new(ErrorCode::EntityExists, message));
        }
        indexes.push(Index {
            name: name.clone(),
            index_type,
            expression: expression.clone(),
            from: from.clone(),
        });
        Ok(())
    };
    let mut result = edit(session, path, &format!("index {name} is created"), add).await?;
    result["links"] = links(headers, path, &name);
    Ok((StatusCode::CREATED, Json(result)))
}

/// The region that Geode's `regionPath` starts with, and the FROM clause if there is more to it.
fn split_clause<'a>(view: &'a View, clause: &str) -> Result<(&'a Region, Option<String>), ApiError> {
    let clause = clause.trim();
    let clause = clause.strip_prefix('/').unwrap_or(clause);
    let word = clause.split(|letter: char| letter.is_whitespace() || letter == ',').next().unwrap_or(clause);
    // A dot may be part of the name, or come before `entries`.
    let mut shorter = word.rmatch_indices('.').filter_map(|(dot, _)| region_at(view, &word[..dot]).ok());
    let region = region_at(view, word).or_else(|absent| shorter.next().ok_or(absent))?;
    Ok((region, (clause != region.config.path).then(|| format!("/{clause}"))))
}

/// Changes a region's indexes, and loses no edit that another caller makes meanwhile.
async fn edit(
    session: &Session,
    path: &str,
    news: &str,
    change: impl Fn(&mut Vec<Index>) -> Result<(), ApiError>,
) -> Result<Value, ApiError> {
    for _ in 0..MAX_ATTEMPTS {
        ask(session, Request::Sync).await?;
        let view = session.view();
        let live = region_at(&view, path)?;
        let mut region = resources::declared(live)?;
        let mut indexes = region.spec.indexes.take().unwrap_or_default();
        change(&mut indexes)?;
        region.spec.indexes = Some(indexes).filter(|indexes| !indexes.is_empty());
        region.validate().map_err(|reason| invalid(reason.to_string()))?;
        let regions = configure(&[&region], &view)?;
        match ask(session, Request::EditRegion { was: live.config.clone().into(), regions }).await {
            Err(error) if error.status_code == ErrorCode::EntityExists => continue,
            answer => answer?,
        };
        let warning = match region.spec.cluster {
            Some(_) => "; if the Region is in Kubernetes, edit it there, since the operator undoes this",
            None => "",
        };
        return Ok(geode::realized(&session.view(), format!("{news}{warning}")));
    }
    Err(ApiError::new(ErrorCode::Error, format!("others keep changing region /{path}; try again")))
}
