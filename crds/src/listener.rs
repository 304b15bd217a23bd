//! Where an AsyncEventQueue delivers. Anyone who can read a resource can read its URLs, so none may hold a secret.

use std::time::Duration;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};
use crate::quantity::{parse_duration, text};

/// A variable's value is sent to the listener, so only those that are meant for it can be named.
const SECRET_PREFIX: &str = "DRUZY_SECRET_";
const MAX_URL_LENGTH: usize = 2048;
const MAX_VARIABLE_LENGTH: usize = 128;
const MAX_IDENTIFIER_LENGTH: usize = 63;
const MAX_TIMEOUT: Duration = Duration::from_secs(3600);

const ONE_SINK: &str = "must have exactly one of http and postgres";
const TIMEOUT_RULE: &str = "must be a duration with a unit, from 1ms to 1h, such as 30s";
const TIMEOUT_CEL: &str = r"self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1ms') && duration(self) <= duration('1h')";
const HTTP_RULE: &str = "must be an http:// or https:// URL with no user or password in it; for a token, use \
    bearerTokenEnv";
const HTTP_CEL: &str = r"self.matches(r'^https?://[^\s/?#@:][^\s/?#@]*([/?#]\S*)?$')";
const POSTGRES_RULE: &str = "must be a URL such as postgresql://USER@HOST:5432/DATABASE";
const POSTGRES_CEL: &str = r"self.matches(r'^postgres(ql)?://\S+$')";
const NO_PASSWORD: &str =
    "must not hold a password; put it in a variable of the servers, and name that in passwordEnv";
const NO_PASSWORD_CEL: &str = r"!self.matches('://[^@]*:[^@]*@|[?&][^=&]*(password|%)')";
const TABLE_RULE: &str = "must be TABLE or SCHEMA.TABLE, each of at most 63 letters, digits and _ and not starting \
    with a digit";
const TABLE_CEL: &str = r"self.matches(r'^[A-Za-z_]\w{0,62}(\.[A-Za-z_]\w{0,62})?$')";
const VARIABLE_RULE: &str = "must name a variable of the servers' environment that starts with DRUZY_SECRET_, such \
    as DRUZY_SECRET_AUDIT";
const VARIABLE_CEL: &str = r"self.matches(r'^DRUZY_SECRET_\w+$')";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(validation = Rule::new("has(self.http) != has(self.postgres)").message(ONE_SINK))]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Listener {
    /// How long one batch may take before it is sent again, from 1ms to 1h.
    #[serde(default = "default_timeout", deserialize_with = "text")]
    #[schemars(length(max = 32))]
    #[x_kube(validation = Rule::new(TIMEOUT_CEL).message(TIMEOUT_RULE))]
    pub timeout: String,

    /// An endpoint that takes each batch as JSON in a POST.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub http: Option<HttpListener>,

    /// A PostgreSQL table that takes each batch in one transaction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub postgres: Option<PostgresListener>,
}

fn default_timeout() -> String {
    "30s".into()
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct HttpListener {
    /// An http:// or https:// URL, with no user or password in it.
    #[schemars(length(max = MAX_URL_LENGTH))]
    #[x_kube(validation = Rule::new(HTTP_CEL).message(HTTP_RULE))]
    pub url: String,

    /// The variable of the servers' environment that holds a bearer token. Its name starts with DRUZY_SECRET_.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_VARIABLE_LENGTH))]
    #[x_kube(validation = Rule::new(VARIABLE_CEL).message(VARIABLE_RULE))]
    pub bearer_token_env: Option<String>,
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct PostgresListener {
    /// Such as postgresql://USER@HOST:5432/DATABASE, with no password in it.
    #[schemars(length(max = MAX_URL_LENGTH))]
    #[x_kube(
        validation = Rule::new(POSTGRES_CEL).message(POSTGRES_RULE),
        validation = Rule::new(NO_PASSWORD_CEL).message(NO_PASSWORD),
    )]
    pub url: String,

    /// TABLE or SCHEMA.TABLE.
    #[schemars(length(max = 2 * MAX_IDENTIFIER_LENGTH + 1))]
    #[x_kube(validation = Rule::new(TABLE_CEL).message(TABLE_RULE))]
    pub table: String,

    /// Mirror keeps one row for each key, with its latest value, and Log adds one row for each event.
    #[serde(default)]
    pub mode: TableMode,

    /// The variable of the servers' environment that holds the password. Its name starts with DRUZY_SECRET_.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_VARIABLE_LENGTH))]
    #[x_kube(validation = Rule::new(VARIABLE_CEL).message(VARIABLE_RULE))]
    pub password_env: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum TableMode {
    #[default]
    Mirror,
    Log,
}

/// The one that a [`Listener`] has.
#[derive(Clone, Copy, Debug)]
pub enum Destination<'a> {
    Http(&'a HttpListener),
    Postgres(&'a PostgresListener),
}

impl Listener {
    pub fn batch_timeout(&self) -> Result<Duration, Invalid> {
        let timeout =
            parse_duration(&self.timeout).ok().filter(|time| !time.is_zero() && *time <= MAX_TIMEOUT);
        timeout.ok_or_else(|| Invalid::new("spec.listener.timeout", TIMEOUT_RULE))
    }

    pub fn destination(&self) -> Result<Destination<'_>, Invalid> {
        match (&self.http, &self.postgres) {
            (Some(http), None) => Ok(Destination::Http(http)),
            (None, Some(postgres)) => Ok(Destination::Postgres(postgres)),
            _ => Err(Invalid::new("spec.listener", ONE_SINK)),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.batch_timeout()?;
        match self.destination()? {
            Destination::Http(HttpListener { url, bearer_token_env }) => {
                require(is_http_url(url), "spec.listener.http.url", HTTP_RULE)?;
                require_secret(bearer_token_env.as_deref(), "spec.listener.http.bearerTokenEnv")
            }
            Destination::Postgres(PostgresListener { url, table, mode: _, password_env }) => {
                let rest = after_scheme(url, ["postgres://", "postgresql://"]);
                require(rest.is_some(), "spec.listener.postgres.url", POSTGRES_RULE)?;
                require(!rest.is_some_and(has_password), "spec.listener.postgres.url", NO_PASSWORD)?;
                require(table.splitn(2, '.').all(is_identifier), "spec.listener.postgres.table", TABLE_RULE)?;
                require_secret(password_env.as_deref(), "spec.listener.postgres.passwordEnv")
            }
        }
    }
}

fn after_scheme<'a>(url: &'a str, schemes: [&str; 2]) -> Option<&'a str> {
    let rest = schemes.into_iter().find_map(|scheme| url.strip_prefix(scheme))?;
    (url.len() <= MAX_URL_LENGTH && !rest.is_empty() && !rest.contains(char::is_whitespace)).then_some(rest)
}

fn is_http_url(url: &str) -> bool {
    let authority =
        after_scheme(url, ["http://", "https://"]).and_then(|rest| rest.split(['/', '?', '#']).next());
    authority.is_some_and(|host| !host.is_empty() && !host.starts_with(':') && !host.contains('@'))
}

/// A parameter's name may be percent-encoded, so one with an escape counts too.
fn has_password(after_scheme: &str) -> bool {
    let credentials = after_scheme.rsplit_once('@').map_or("", |(credentials, _)| credentials);
    let mut names =
        after_scheme.split(['?', '&']).skip(1).filter_map(|parameter| parameter.split('=').next());
    credentials.contains(':') || names.any(|name| name.contains("password") || name.contains('%'))
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn is_identifier(name: &str) -> bool {
    name.len() <= MAX_IDENTIFIER_LENGTH
        && is_word(name)
        && !name.starts_with(|first: char| first.is_ascii_digit())
}

fn require_secret(variable: Option<&str>, field: &str) -> Result<(), Invalid> {
    let is_secret = |name: &str| {
        name.len() <= MAX_VARIABLE_LENGTH && name.strip_prefix(SECRET_PREFIX).is_some_and(is_word)
    };
    require(variable.is_none_or(is_secret), field, VARIABLE_RULE)
}
