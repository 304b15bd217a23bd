//! Geode's management routes, in Geode's JSON shapes.

use axum::Json;
use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, RawQuery, State};
use axum::http::{HeaderMap, StatusCode};
use druzy_crds::management::{ApiError, ErrorCode, Member, MemberState, Outcome, Role};
use druzy_crds::{Partition, RegionSpec, RegionType, Resource, files};
use druzy_peer::Address;
use druzy_peer::catalog::{Layout, Region, Request, View};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::buckets::region_at;
use super::cluster::Cluster;
use super::{Failure, ask, invalid, not_found, resources};
use crate::Process;
use crate::url::{self, encode};

/// Geode's Java client picks the class to read from a `class` field.
pub(super) const PACKAGE: &str = "org.apache.geode.management";

type Id = Result<Path<String>, PathRejection>;

pub(super) fn is_whole_cluster(group: &str) -> bool {
    group.is_empty() || group.eq_ignore_ascii_case("cluster")
}

pub(super) fn links(headers: &HeaderMap, list: &str, id: &str) -> Value {
    let list = format!("{}/management/v1/{list}", url::origin(headers));
    json!({"self": format!("{list}/{}", encode(id)), "list": list})
}

pub(super) fn entity(id: &str, configuration: Value, runtime: Value, links: Value) -> Value {
    json!({"id": id, "groups": [{"configuration": configuration, "runtimeInfo": [runtime]}], "links": links})
}

pub(super) fn success(result: Value) -> Json<Value> {
    Json(json!({"statusCode": "OK", "result": result}))
}

pub(super) fn list(entities: impl Iterator<Item = Value>, query: Option<String>) -> Json<Value> {
    let query = query.unwrap_or_default();
    let wanted = form_urlencoded::parse(query.as_bytes()).find(|(name, id)| name == "id" && !id.is_empty());
    success(entities.filter(|entity| wanted.as_ref().is_none_or(|(_, id)| entity["id"] == **id)).collect())
}

/// Geode lists only the members that are running.
fn members<'a>(cluster: &'a Cluster, headers: &'a HeaderMap) -> impl Iterator<Item = Value> + 'a {
    let running = cluster.members().into_iter().filter(|member| member.state == MemberState::Up);
    running.map(|member| {
        let configuration = json!({"class": format!("{PACKAGE}.configuration.Member"), "id": member.name});
        entity(
            &member.name,
            configuration,
            member_runtime(cluster, &member),
            links(headers, "members", &member.name),
        )
    })
}

fn member_runtime(cluster: &Cluster, member: &Member) -> Value {
    let [client, http] = [&member.client_address, &member.http_address]
        .map(|address| address.as_ref().and_then(|address| address.parse::<Address>().ok()));
    let (host, port) = client.map(|address| (address.host, address.port)).unzip();
    let mut runtime = json!({
        "class": format!("{PACKAGE}.runtime.MemberInformation"),
        "memberName": member.name,
        "id": member.name,
        "status": "online",
        "host": host,
        "httpServicePort": http.map(|address| address.port),
        "server": member.role == Role::Server,
        "coordinator": member.role == Role::Locator && member.name == cluster.status.leader,
    });
    match member.role {
        Role::Locator => runtime["locatorPort"] = json!(port),
        Role::Server => {
            runtime["cacheServerInfo"] = json!([{"port": port, "running": true}]);
            runtime["hostedRegions"] =
                cluster.view.declared_regions().map(|region| &*region.config.path).collect();
        }
    }
    runtime
}

pub(super) async fn list_members(
    State(process): State<Process>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    Ok(list(members(&Cluster::observe(process.session()).await?, &headers), query))
}

pub(super) async fn get_member(
    State(process): State<Process>,
    id: Id,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    let (Path(id), cluster) = (id?, Cluster::observe(process.session()).await?);
    let member = members(&cluster, &headers).find(|member| member["id"] == id);
    Ok(success(member.ok_or_else(|| not_found(format!("no member named {id} is running")))?))
}

fn region_entity(cluster: &Cluster, region: &Region, headers: &HeaderMap) -> Value {
    let path = &region.config.path;
    let mut configuration =
        json!({"class": format!("{PACKAGE}.configuration.Region"), "name": path, "type": "REPLICATE"});
    if let Layout::Partitioned(partitioning) = &region.config.layout {
        configuration["type"] = json!("PARTITION");
        configuration["redundantCopies"] = json!(partitioning.redundant_copies);
    }
    let rules = &region.config.rules;
    for (field, class) in
        [("keyConstraint", &rules.key_constraint), ("valueConstraint", &rules.value_constraint)]
    {
        class.as_ref().inspect(|class| configuration[field] = json!(class));
    }
    let runtime = json!({"class": format!("{PACKAGE}.runtime.RuntimeRegionInfo"), "entryCount": cluster.entries(region)});
    entity(path, configuration, runtime, links(headers, "regions", path))
}

pub(super) async fn list_regions(
    State(process): State<Process>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    Ok(list(cluster.view.declared_regions().map(|region| region_entity(&cluster, region, &headers)), query))
}

pub(super) async fn get_region(
    State(process): State<Process>,
    id: Id,
    headers: HeaderMap,
) -> Result<Json<Value>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    Ok(success(region_entity(&cluster, region_at(&cluster.view, &id?)?, &headers)))
}

pub(super) fn realized(view: &View, message: String) -> Value {
    let statuses: Vec<Value> = view
        .servers_up()
        .map(|(_, server)| json!({"memberName": server.info.name, "success": true, "message": message}))
        .collect();
    json!({"statusCode": "OK", "statusMessage": message, "memberStatuses": statuses})
}

pub(super) async fn delete_region(State(process): State<Process>, id: Id) -> Result<Json<Value>, Failure> {
    let (session, Path(id)) = (process.session(), id?);
    ask(session, Request::Sync).await?;
    resources::destroy(session, region_at(&session.view(), &id)?).await?;
    Ok(Json(realized(&session.view(), format!("region {id} is destroyed"))))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct NewRegion {
    name: String,
    #[serde(rename = "type")]
    region_type: Option<RegionType>,
    redundant_copies: Option<u8>,
    key_constraint: Option<String>,
    value_constraint: Option<String>,
    #[serde(flatten)]
    others: Map<String, Value>,
}

/// Geode's Java client sends every field, so those that say nothing pass.
pub(super) fn refuse_others(others: &Map<String, Value>, name: &str, known: &str) -> Result<(), ApiError> {
    let says_nothing = |field: &str, value: &Value| match (field, value) {
        (_, Value::Null) | ("class", _) => true,
        ("id", id) => id == name,
        ("group", Value::String(group)) => is_whole_cluster(group),
        (_, Value::Array(items)) => items.is_empty(),
        _ => false,
    };
    match others.iter().find(|(field, value)| !says_nothing(field, value)) {
        Some((field, _)) => Err(invalid(format!("{field} is not supported; give {known}"))),
        None => Ok(()),
    }
}

impl NewRegion {
    fn into_resource(self, view: &View) -> Result<druzy_crds::Region, ApiError> {
        refuse_others(
            &self.others,
            &self.name,
            "name, type, redundantCopies, keyConstraint and valueConstraint",
        )?;
        let spec = RegionSpec {
            partition: self
                .redundant_copies
                .map(|copies| Partition { redundant_copies: Some(copies), ..Partition::default() }),
            name: Some(self.name.clone()),
            key_constraint: self.key_constraint,
            value_constraint: self.value_constraint,
            ..RegionSpec::new(self.region_type.unwrap_or(RegionType::PARTITION))
        };
        let region = druzy_crds::Region::new(&resource_name(&self.name, view), spec);
        region.validate().map_err(|reason| {
            let field =
                reason.field.rsplit('.').next().unwrap_or_default().replace("partition", "redundantCopies");
            invalid(format!("{field}: {}", reason.message))
        })?;
        Ok(region)
    }
}

/// A free name for the resource, since Geode's region names allow more than Kubernetes' object names.
fn resource_name(path: &str, view: &View) -> String {
    let words = path.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    stem.truncate(200);
    let stem = if stem.is_empty() { "region" } else { stem.trim_end_matches('-') };
    let mut name = stem.to_owned();
    for number in 2.. {
        if resources::named(view, &name).is_err() {
            break;
        }
        name = format!("{stem}-{number}");
    }
    name
}

pub(super) async fn create_region(
    State(process): State<Process>,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Value>), Failure> {
    let body = process.bodies().read(body, files::MAX_BYTES).await?;
    let new: NewRegion = serde_json::from_slice(&body.bytes).map_err(|error| invalid(error.to_string()))?;
    let session = process.session();
    ask(session, Request::Sync).await?;
    let view = session.view();
    let region = new.into_resource(&view)?;
    let path = region.path().to_owned();
    let is_created = region_at(&view, &path).is_err() && {
        let applied = resources::apply(session, &[Resource::Region(region)]).await?;
        applied.resources.iter().all(|resource| resource.outcome == Outcome::Created)
    };
    if !is_created {
        return Err(ApiError::new(ErrorCode::EntityExists, format!("region /{path} already exists")).into());
    }
    let mut result = realized(&session.view(), format!("region {path} is created"));
    result["links"] = links(&headers, "regions", &path);
    Ok((StatusCode::CREATED, Json(result)))
}
