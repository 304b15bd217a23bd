//! The settings of S3-compatible storage, and keeping its secrets out of messages.

use std::time::Duration;

use object_store::RetryConfig;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use reqwest::Url;

use crate::Error;

const MAX_MESSAGE_CHARS: usize = 600;
/// The time limit ends the retries first.
const MAX_RETRIES: usize = 1000;
/// For one request, which carries a part of a few megabytes, or at most one value of 64 MiB.
const REQUEST_TIMEOUT: &str = "120s";
/// With none of these complete, the library would call the cloud's metadata address unasked.
const CREDENTIAL_SOURCES: [&[Key]; 5] = [
    &[Key::AccessKeyId, Key::SecretAccessKey],
    &[Key::WebIdentityTokenFile, Key::RoleArn],
    &[Key::ContainerCredentialsRelativeUri],
    &[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile],
    &[Key::MetadataEndpoint],
];

pub struct Settings {
    builder: Box<AmazonS3Builder>,
    pub secrets: Vec<String>,
}

impl Settings {
    pub fn new(
        bucket: &str,
        endpoint: Option<&str>,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, Error> {
        let mut builder = AmazonS3Builder::new();
        let mut secrets = Vec::new();
        let defaults = [("AWS_TIMEOUT".to_owned(), REQUEST_TIMEOUT.to_owned())];
        for (name, value) in defaults.into_iter().chain(variables) {
            let Ok(key) = name.to_ascii_lowercase().parse::<Key>() else { continue };
            if !name.starts_with("AWS_") || value.is_empty() {
                continue;
            }
            // The library panics on a credential that cannot be a header.
            if value.chars().any(char::is_control) {
                return Err(Error::Invalid(format!(
                    "the server's {name} has a line break or the like; remove it"
                )));
            }
            if matches!(key, Key::AccessKeyId | Key::SecretAccessKey | Key::Token)
                || name.contains("CUSTOMER_KEY")
            {
                secrets.push(value.clone());
            }
            builder = builder.with_config(key, value);
        }
        let is_complete = |keys: &&[Key]| keys.iter().all(|key| builder.get_config_value(key).is_some());
        if !CREDENTIAL_SOURCES.iter().any(is_complete) {
            return Err(Error::Invalid(
                "the server has no S3 credentials; start it with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, with \
                 AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN, or with AWS_METADATA_ENDPOINT for an instance's role"
                    .into(),
            ));
        }
        let configured =
            || [Key::S3Endpoint, Key::Endpoint].iter().find_map(|key| builder.get_config_value(key));
        if let Some(endpoint) = endpoint.map(String::from).or_else(configured) {
            let url = parse_endpoint(&endpoint)?;
            builder = builder
                .with_config(Key::S3Endpoint, url.as_str().trim_end_matches('/'))
                .with_allow_http(url.scheme() == "http");
        }
        Ok(Self { builder: Box::new(builder.with_bucket_name(bucket)), secrets })
    }

    /// It reads the system's certificates, so it blocks.
    pub fn connect(self, patience: Duration) -> object_store::Result<AmazonS3> {
        // It fails only if there is one already.
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with no more tools")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let retry =
            RetryConfig { max_retries: MAX_RETRIES, retry_timeout: patience, ..RetryConfig::default() };
        self.builder.with_retry(retry).build()
    }
}

/// The error does not repeat the text, which may hold a password.
fn parse_endpoint(text: &str) -> Result<Url, Error> {
    let is_plain = |url: &Url| {
        ["http", "https"].contains(&url.scheme())
            && url.host_str().is_some_and(|host| {
                host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte))
            })
            && (url.username(), url.password(), url.query(), url.fragment()) == ("", None, None, None)
    };
    Url::parse(text).ok().filter(is_plain).ok_or_else(|| {
        Error::Invalid(
            "the endpoint must be http://HOST:PORT or https://HOST:PORT, with no user or password".into(),
        )
    })
}

/// S3's error documents repeat the request, session token included, so only their code and message are kept.
pub fn redact(message: &str, secrets: &[String]) -> String {
    let mut text = match message.find("<?xml").or_else(|| message.find("<Error")) {
        Some(start) => {
            let element = |name: &str| Some(message.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
            let details: Vec<&str> = ["Code", "Message"].into_iter().filter_map(element).collect();
            format!("{}{}", &message[..start], details.join(": "))
        }
        None => message.to_owned(),
    };
    for secret in secrets {
        text = text.replace(secret, "(secret)");
    }
    text.chars().take(MAX_MESSAGE_CHARS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEYS: [(&str, &str); 2] = [("AWS_ACCESS_KEY_ID", "AKID"), ("AWS_SECRET_ACCESS_KEY", "hunter2")];

    fn settings(endpoint: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
        let variables = variables.iter().map(|&(name, value)| (name.into(), value.into()));
        Settings::new("bucket", Some(endpoint), variables).map_err(|error| error.to_string())
    }

    #[test]
    fn credentials_must_be_configured_in_full() {
        let incomplete: [&[(&str, &str)]; 5] = [
            &[],
            &KEYS[..1],
            &[("AWS_ACCESS_KEY_ID", ""), ("AWS_SECRET_ACCESS_KEY", "")],
            &[("ACCESS_KEY_ID", "a"), ("SECRET_ACCESS_KEY", "b")],
            &[("AWS_ROLE_ARN", "role"), ("AWS_REGION", "eu-west-1")],
        ];
        for variables in incomplete {
            assert!(settings("http://127.0.0.1:1", variables).err().unwrap().contains("no S3 credentials"));
        }
        assert_eq!(settings("http://127.0.0.1:1", &KEYS).unwrap().secrets, ["AKID", "hunter2"]);
        let broken = settings("http://127.0.0.1:1", &[KEYS[0], ("AWS_SECRET_ACCESS_KEY", "hunter2\n")]);
        assert!(broken.err().unwrap().contains("AWS_SECRET_ACCESS_KEY has a line break"));
    }

    #[test]
    fn the_requests_endpoint_wins_and_holds_no_password() {
        let variables = [KEYS[0], KEYS[1], ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:2")];
        let chosen = settings("http://127.0.0.1:1/", &variables).unwrap().builder;
        assert_eq!(chosen.get_config_value(&Key::S3Endpoint).unwrap(), "http://127.0.0.1:1");
        for endpoint in
            ["http://me:hunter2@127.0.0.1:1", "127.0.0.1:1", "ftp://127.0.0.1", "http://127.0.0.1?hunter2"]
        {
            let error = settings(endpoint, &KEYS).err().unwrap();
            assert!(error.contains("the endpoint must be") && !error.contains("hunter2"), "{error}");
        }
    }

    #[test]
    fn messages_keep_no_secret() {
        let answer = "403: <?xml version=\"1.0\"?><Error><Code>SignatureDoesNotMatch</Code><Message>AKID is wrong\
                      </Message><CanonicalRequest>x-amz-security-token:abc</CanonicalRequest></Error>";
        assert_eq!(redact(answer, &["AKID".into()]), "403: SignatureDoesNotMatch: (secret) is wrong");
    }
}
