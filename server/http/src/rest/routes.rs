//! The routes, and the OpenAPI document that describes them.

use std::sync::LazyLock;

use axum::Router;
use axum::http::{Method, StatusCode, Uri};
use axum::routing::{MethodRouter, get};

use super::{BASE, RestError, cluster, output, queries, read, write};
use crate::Process;

/// Where Geode has its own. Below [`BASE`] it would hide a region.
const DOCUMENT_PATH: &str = "/geode/v3/api-docs";

static DOCUMENT: LazyLock<Result<serde_json::Value, serde_yaml::Error>> =
    LazyLock::new(|| serde_yaml::from_str(include_str!("openapi.yaml")));

/// Each operation's method, path and handler.
fn operations() -> Vec<(&'static str, &'static str, MethodRouter<Process>)> {
    macro_rules! table {
        ($($method:ident $path:literal => $handler:path,)*) => {
            vec![$((stringify!($method), $path, axum::routing::$method($handler))),*]
        };
    }
    table! {
        get "/" => cluster::regions,
        get "/ping" => cluster::ping,
        head "/ping" => cluster::ping,
        get "/servers" => cluster::servers,
        get "/functions" => cluster::functions,
        post "/functions/{id}" => cluster::call_function,
        get "/queries" => queries::list,
        post "/queries" => queries::create,
        get "/queries/adhoc" => queries::run_ad_hoc,
        post "/queries/{id}" => queries::run_named,
        put "/queries/{id}" => queries::replace,
        delete "/queries/{id}" => queries::delete,
        get "/{region}" => read::get,
        head "/{region}" => read::head,
        post "/{region}" => write::post,
        put "/{region}" => write::put,
        delete "/{region}" => write::delete,
        get "/{region}/{keys}" => read::get,
        put "/{region}/{keys}" => write::put,
        delete "/{region}/{keys}" => write::delete,
    }
}

pub(crate) fn routes() -> Router<Process> {
    let routes = operations()
        .into_iter()
        .fold(Router::new(), |routes, (_, path, handler)| routes.route(path, handler))
        .method_not_allowed_fallback(wrong_method)
        .fallback(async |uri: Uri| {
            RestError::not_found(format!(
                "there is no route {BASE}{}; write a slash inside a region's path or a key as %2F, and none at the end",
                uri.path()
            ))
        });
    let document = async || match &*DOCUMENT {
        Ok(document) => Ok(output::json(document.to_string())),
        Err(error) => Err(RestError::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
    };
    Router::new()
        .route(DOCUMENT_PATH, get(document))
        .route(&format!("{BASE}/"), get(cluster::regions).fallback(wrong_method))
        .nest(BASE, routes)
}

pub(crate) async fn wrong_method(method: Method) -> RestError {
    RestError::new(StatusCode::METHOD_NOT_ALLOWED, format!("this route does not take {method}"))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_document_has_every_route_and_no_other() {
        let mut routed: BTreeSet<_> =
            operations().into_iter().map(|(method, path, _)| (method, path)).collect();
        // A route of its own would keep PUT and DELETE from a key of that name.
        routed.insert(("get", "/{region}/keys"));
        let paths = DOCUMENT.as_ref().unwrap()["paths"].as_object().unwrap();
        let documented = paths.iter().flat_map(|(path, item)| {
            let methods = item.as_object().unwrap().keys().filter(|&key| key != "parameters");
            methods.map(move |method| (method.as_str(), path.as_str()))
        });
        assert_eq!(documented.collect::<BTreeSet<_>>(), routed);
    }
}
