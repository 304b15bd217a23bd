//! Reads a connection URL. `sslmode` and `sslrootcert` mean what they do to libpq.

use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::SslMode;

use crate::listener::{CONNECT_TIMEOUT, KEEPALIVE, describe};
use crate::tls::Trust;

/// They come before the URL's own parameters, which so override them.
fn defaults() -> String {
    let [connect, idle] = [CONNECT_TIMEOUT, KEEPALIVE].each_ref().map(Duration::as_secs);
    format!(
        "application_name=druzy&connect_timeout={connect}&keepalives_idle={idle}&keepalives_interval=10\
         &keepalives_retries=3"
    )
}

pub fn parse(url: &str) -> Result<(Config, Trust), String> {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let (mut url, mut mode, mut authorities) = (format!("{base}?{}", defaults()), "prefer", None);
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        match parameter.split_once('=') {
            Some(("sslmode", value)) => mode = value,
            Some(("sslrootcert", path)) => authorities = Some(percent_decode_str(path).decode_utf8_lossy()),
            _ => url.extend(["&", parameter]),
        }
    }
    let (mode, trust) = match (mode, authorities.as_deref()) {
        ("verify-full", None | Some("system")) => (SslMode::Require, Trust::System),
        ("verify-full", Some(path)) => (SslMode::Require, Trust::File(path.into())),
        (_, Some(_)) => return Err("sslrootcert needs sslmode=verify-full".into()),
        ("require", _) => (SslMode::Require, Trust::Anyone),
        ("prefer", _) => (SslMode::Prefer, Trust::Anyone),
        ("disable", _) => (SslMode::Disable, Trust::Anyone),
        _ => return Err("sslmode must be disable, prefer, require or verify-full".into()),
    };
    let mut config: Config =
        url.parse().map_err(|error| format!("the listener's URL is invalid: {}", describe(&error)))?;
    if config.get_password().is_some() {
        return Err("the listener's URL must not hold a password; use passwordEnv".into());
    }
    config.ssl_mode(mode);
    Ok((config, trust))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(query: &str) -> Result<(Config, Trust), String> {
        parse(&format!("postgresql://shop@localhost/orders{query}"))
    }

    #[test]
    fn sslmode_says_whether_to_encrypt_and_whom_to_trust() {
        for (query, mode, trust) in [
            ("", SslMode::Prefer, Trust::Anyone),
            ("?sslmode=disable", SslMode::Disable, Trust::Anyone),
            ("?sslmode=require", SslMode::Require, Trust::Anyone),
            ("?sslmode=verify-full", SslMode::Require, Trust::System),
            ("?sslrootcert=%2Fca.pem&sslmode=verify-full", SslMode::Require, Trust::File("/ca.pem".into())),
        ] {
            let (config, found) = with(query).unwrap();
            assert_eq!((config.get_ssl_mode(), found), (mode, trust), "{query}");
        }
    }

    #[test]
    fn parameters_override_the_defaults() {
        let (config, _) = with("?connect_timeout=3").unwrap();
        assert_eq!(config.get_connect_timeout(), Some(&Duration::from_secs(3)));
        assert_eq!((config.get_keepalives_idle(), config.get_dbname()), (KEEPALIVE, Some("orders")));
    }

    #[test]
    fn what_would_be_ignored_is_refused_without_being_repeated() {
        for (query, reason) in [
            ("?sslmode=verify-ca", "sslmode must be"),
            ("?sslmode=require&sslrootcert=ca.pem", "needs sslmode=verify-full"),
            ("?sslkey=hidden", "unknown option `sslkey`"),
            ("?password=hidden", "use passwordEnv"),
        ] {
            let error = with(query).unwrap_err();
            assert!(error.contains(reason) && !error.contains("hidden"), "{error}");
        }
    }
}
