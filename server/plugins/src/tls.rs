//! Whom a listener's connection trusts.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_platform_verifier::BuilderVerifierExt;

#[derive(Debug, PartialEq, Eq)]
pub enum Trust {
    /// It encrypts, but does not check who answers.
    Anyone,
    /// The system's authorities, or those that `SSL_CERT_FILE` names.
    System,
    /// The authorities in a PEM file.
    File(PathBuf),
}

impl Trust {
    pub fn client_config(&self) -> Result<ClientConfig, String> {
        let failed = |error: Error| format!("TLS cannot be set up: {error}");
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with no more tools")]
        let provider = rustls::crypto::ring::default_provider();
        let unchecked = Unchecked(provider.signature_verification_algorithms);
        let builder = ClientConfig::builder_with_provider(provider.into());
        let builder = builder.with_safe_default_protocol_versions().map_err(failed)?;
        let builder = match self {
            Self::Anyone => builder.dangerous().with_custom_certificate_verifier(Arc::new(unchecked)),
            Self::System => builder.with_platform_verifier().map_err(failed)?,
            Self::File(path) => {
                let mut roots = RootCertStore::empty();
                let found = CertificateDer::pem_file_iter(path).into_iter().flatten().map_while(Result::ok);
                roots.add_parsable_certificates(found);
                if roots.is_empty() {
                    return Err(format!("no certificate can be read from {}", path.display()));
                }
                builder.with_root_certificates(roots)
            }
        };
        Ok(builder.with_no_client_auth())
    }
}

#[derive(Debug)]
struct Unchecked(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for Unchecked {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
