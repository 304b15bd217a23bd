//! `/geode/v1`: Geode's REST API for entries and queries.

mod arguments;
mod call;
mod cluster;
mod error;
mod input;
mod output;
mod parameters;
mod queries;
mod read;
mod routes;
mod write;

use std::sync::atomic::AtomicU64;

use axum::http::StatusCode;
use druzy_grid::Grid;
use prometheus::Histogram;
use tokio::sync::Semaphore;

pub(crate) use self::error::RestError;
pub(crate) use self::parameters::Parameters;
pub(crate) use self::routes::{routes, wrong_method};
use crate::{Process, Role};

const BASE: &str = "/geode/v1";
/// Each may build an answer of the largest size.
const CONCURRENT_LISTINGS: usize = 4;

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
    query: Histogram,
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
            query: grid.request_duration("rest_query"),
        };
        let listings = Semaphore::new(CONCURRENT_LISTINGS);
        Self { grid, durations, listings, last_generated_key: AtomicU64::new(0) }
    }

    fn of(process: &Process) -> Result<&Self, RestError> {
        process.rest().ok_or_else(|| not_serving(process, BASE))
    }
}

pub(crate) fn not_serving(process: &Process, base: &str) -> RestError {
    match process.role() {
        Role::Locator => RestError::not_found(format!("this is a locator; only servers serve {base}")),
        Role::Server | Role::Dev => {
            RestError::new(StatusCode::SERVICE_UNAVAILABLE, "this server has not joined its cluster yet")
        }
    }
}
