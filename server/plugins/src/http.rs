//! Posts each batch to an endpoint, as JSON.

use std::time::Duration;

use futures::FutureExt;
use futures::future::BoxFuture;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::redirect::Policy;
use reqwest::{Client, Response, StatusCode, Url};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::change::Change;
use crate::listener::{CONNECT_TIMEOUT, Destination, Failure, KEEPALIVE, describe};
use crate::render::{quoted, write_member};
use crate::secret::Secret;
use crate::tls::Trust;

/// The statuses that blame the batch. Any other may be the fault of the endpoint or of the settings.
const REFUSALS: [StatusCode; 3] =
    [StatusCode::BAD_REQUEST, StatusCode::PAYLOAD_TOO_LARGE, StatusCode::UNPROCESSABLE_ENTITY];
const MAX_ANSWER_BYTES: usize = 64 << 10;
/// The status has settled the matter by then.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_REASON_CHARACTERS: usize = 300;

pub struct Endpoint {
    queue: String,
    url: Url,
    token: Option<Secret>,
    client: Client,
}

impl Endpoint {
    /// No error repeats the URL, whose path or query may be a secret.
    pub fn new(queue: &str, url: &str, token: Option<Secret>) -> Result<Self, String> {
        let url = Url::parse(url).map_err(|error| format!("the listener's URL is invalid: {error}"))?;
        let trust = match url.scheme() {
            "https" => Trust::System,
            // It is never used, and the system may have no certificates.
            "http" => Trust::Anyone,
            _ => return Err("the listener's URL must start with http:// or https://".into()),
        };
        let mut headers =
            HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static("application/json"))]);
        if let Some(token) = &token {
            let mut value = HeaderValue::try_from(format!("Bearer {}", token.expose()))
                .map_err(|_| "the bearer token has characters that a header cannot carry")?;
            value.set_sensitive(true);
            headers.insert(AUTHORIZATION, value);
        }
        let client = Client::builder()
            .tls_backend_preconfigured(trust.client_config()?)
            .no_proxy()
            .redirect(Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .tcp_keepalive(KEEPALIVE)
            .user_agent(concat!("druzy/", env!("CARGO_PKG_VERSION")))
            .default_headers(headers)
            .build();
        Ok(Self { queue: queue.into(), url, token, client: client.map_err(|error| describe(&error))? })
    }

    async fn post(&self, changes: &[Change]) -> Result<(), Failure> {
        let request = self.client.post(self.url.clone()).body(body(&self.queue, changes));
        let response =
            request.send().await.map_err(|error| Failure::Passing(describe(&error.without_url())))?;
        let status = response.status();
        // Reading it also frees the connection for the next batch.
        let answer = timeout(ANSWER_TIMEOUT, start_of_body(response)).await.unwrap_or_default();
        if status.is_success() {
            Ok(())
        } else if REFUSALS.contains(&status) {
            Err(Failure::Content(format!("the endpoint answered {status}: {}", self.excerpt(&answer))))
        } else {
            let advice = if status.is_redirection() { ", and redirects are not followed" } else { "" };
            Err(Failure::Passing(format!("the endpoint answered {status}{advice}")))
        }
    }

    fn excerpt(&self, answer: &[u8]) -> String {
        let text = String::from_utf8_lossy(answer);
        let text = self.token.as_ref().map_or_else(|| text.to_string(), |token| token.redact(&text));
        let printable = |character: char| if character.is_control() { ' ' } else { character };
        text.trim().chars().take(MAX_REASON_CHARACTERS).map(printable).collect()
    }

    /// It sends no request, so the endpoint sees nothing but real batches.
    async fn reach(&self) -> Result<(), String> {
        let (host, port) = (self.url.host_str().unwrap_or_default(), self.url.port_or_known_default());
        let address = format!("{host}:{}", port.unwrap_or_default());
        let connected = timeout(CONNECT_TIMEOUT, TcpStream::connect(&address)).await;
        let connected = connected.unwrap_or_else(|elapsed| Err(elapsed.into()));
        connected.map(drop).map_err(|error| format!("{address} cannot be reached: {error}"))
    }
}

impl Destination for Endpoint {
    fn write<'a>(&'a self, changes: &'a [Change]) -> BoxFuture<'a, Result<(), Failure>> {
        self.post(changes).boxed()
    }

    fn probe(&self) -> BoxFuture<'_, Result<(), String>> {
        self.reach().boxed()
    }
}

async fn start_of_body(mut response: Response) -> Vec<u8> {
    let mut start = Vec::new();
    while start.len() < MAX_ANSWER_BYTES
        && let Ok(Some(chunk)) = response.chunk().await
    {
        start.extend(chunk);
    }
    start
}

fn body(queue: &str, changes: &[Change]) -> String {
    let mut out = format!(r#"{{"queue":{},"events":["#, quoted(queue));
    for (place, change) in changes.iter().enumerate() {
        let (delivery, stamp) = (&change.delivery, change.delivery.event.stamp);
        out.extend((place > 0).then_some(','));
        out += &format!(
            r#"{{"id":{},"possibleDuplicate":{},"outdated":{},"region":{},"operation":"{}","cause":"{}","timestamp":{},"site":{}"#,
            quoted(&delivery.id().to_string()),
            delivery.is_possible_duplicate,
            delivery.is_outdated,
            quoted(change.region()),
            change.operation(),
            change.cause(),
            stamp.unix_millis,
            stamp.site_id,
        );
        for (name, shown) in change.parts() {
            out.push(',');
            write_member(name, shown, &mut out);
        }
        out.push('}');
    }
    out + "]}"
}
