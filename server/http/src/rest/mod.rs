//! `/geode/v1`: Geode's REST API for regions and entries.

mod call;
mod error;
mod input;
mod output;
mod parameters;
mod read;
mod write;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicU64;

use axum::Router;
use axum::extract::State;
use axum::http::header::LOCATION;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use druzy_grid::{Grid, Layout};
use prometheus::Histogram;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use self::error::RestError;
use crate::{Process, Role, url};

const BASE: &str = "/geode/v1";
/// Each may build an answer of the largest size.
const CONCURRENT_LISTINGS: usize = 4;

pub(crate) fn routes() -> Router<Process> {
    let unbuilt = |what: &'static str| {
        any(async move || RestError::new(StatusCode::NOT_IMPLEMENTED, format!("{what} are not built yet")))
    };
    let routes = Router::new()
        .route("/", get(regions))
        .route("/ping", get(async |State(process): State<Process>| Rest::of(&process).map(drop)))
        .route("/servers", get(servers))
        .route("/queries", unbuilt("queries"))
        .route("/queries/{id}", unbuilt("queries"))
        .route("/functions", unbuilt("functions"))
        .route("/functions/{id}", unbuilt("functions"))
        .route("/{region}", get(read::get).head(read::head).post(write::post).put(write::put).delete(write::delete))
        .route("/{region}/{keys}", get(read::get).put(write::put).delete(write::delete))
        .method_not_allowed_fallback(wrong_method)
        .fallback(async |uri: Uri| {
            RestError::not_found(format!(
                "there is no route {BASE}{}; write a slash inside a region's path or a key as %2F, and none at the end",
                uri.path()
            ))
        });
    Router::new().route(&format!("{BASE}/"), get(regions).fallback(wrong_method)).nest(BASE, routes)
}

async fn wrong_method(method: Method) -> RestError {
    RestError::new(StatusCode::METHOD_NOT_ALLOWED, format!("this route does not take {method}"))
}

/// The REST API of one running server.
pub(crate) struct Rest {
    grid: Grid,
    durations: Durations,
    listings: Semaphore,
    last_generated_key: AtomicU64,
}

struct Durations {
    get: Histogram,
    get_all: Histogram,
    list: Histogram,
    keys: Histogram,
    size: Histogram,
    create: Histogram,
    put: Histogram,
    put_all: Histogram,
    replace: Histogram,
    cas: Histogram,
    delete: Histogram,
    clear: Histogram,
}

impl Rest {
    pub fn new(grid: Grid) -> Self {
        let durations = Durations {
            get: grid.request_duration("rest_get"),
            get_all: grid.request_duration("rest_get_all"),
            list: grid.request_duration("rest_list"),
            keys: grid.request_duration("rest_keys"),
            size: grid.request_duration("rest_size"),
            create: grid.request_duration("rest_create"),
            put: grid.request_duration("rest_put"),
            put_all: grid.request_duration("rest_put_all"),
            replace: grid.request_duration("rest_replace"),
            cas: grid.request_duration("rest_cas"),
            delete: grid.request_duration("rest_delete"),
            clear: grid.request_duration("rest_clear"),
        };
        let listings = Semaphore::new(CONCURRENT_LISTINGS);
        Self { grid, durations, listings, last_generated_key: AtomicU64::new(0) }
    }

    fn of(process: &Process) -> Result<&Self, RestError> {
        process.rest().ok_or_else(|| match process.role() {
            Role::Locator => RestError::not_found(format!("this is a locator; only servers serve {BASE}")),
            Role::Server | Role::Dev => {
                RestError::new(StatusCode::SERVICE_UNAVAILABLE, "this server has not joined its cluster yet")
            }
        })
    }
}

async fn regions(State(process): State<Process>, headers: HeaderMap) -> Result<Response, RestError> {
    let view = Rest::of(&process)?.grid.view();
    let mut configs: Vec<_> = view.regions.values().map(|region| &region.config).collect();
    configs.sort_by_key(|config| &config.path);
    let regions = configs.into_iter().map(|config| {
        let policy = if config.layout == Layout::Replicated { "REPLICATE" } else { "PARTITION" };
        let (key, value) = (&config.rules.key_constraint, &config.rules.value_constraint);
        json!({"name": config.path, "type": policy, "key-constraint": key, "value-constraint": value})
    });
    let body = output::json(json!({"regions": Value::from_iter(regions)}).to_string());
    Ok(([(LOCATION, format!("{}{BASE}", url::origin(&headers)))], body).into_response())
}

async fn servers(State(process): State<Process>, headers: HeaderMap) -> Result<Response, RestError> {
    let view = Rest::of(&process)?.grid.view();
    let urls: BTreeSet<_> =
        view.servers_up().map(|(_, server)| format!("http://{}", server.info.http_address)).collect();
    let location = format!("{}{BASE}/servers", url::origin(&headers));
    Ok(([(LOCATION, location)], output::json(json!(urls).to_string())).into_response())
}
