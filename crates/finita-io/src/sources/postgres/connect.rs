//! From a `postgres://` address to a connection, with libpq's meaning of `sslmode`.

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use postgres::config::SslMode;
use postgres::{Client, Config};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Failure;

const PATIENCE: Duration = Duration::from_secs(20);

/// Checks as much of a server's certificate as `sslmode` asks for.
#[derive(Debug)]
struct Verifier {
    /// Those that were given in a file, which a server may also show as its own.
    given: Vec<CertificateDer<'static>>,
    roots: Option<RootCertStore>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

/// What the address leaves out comes from libpq's variables, such as `PGPASSWORD`.
pub(super) fn connect(address: &str) -> Result<Client, Failure> {
    let variable = |name| std::env::var(name).ok().filter(|it| !it.is_empty());
    let rest = address.split_once("://").map_or("", |it| it.1);
    // People leave an `@` in a password unescaped, so the last one before the parameters ends it.
    let parameters = rest
        .match_indices('?')
        .map(|it| it.0)
        .find(|&at| !rest[at..].split('=').next().unwrap_or("").contains('@'));
    let (rest, parameters) = parameters.map_or((rest, ""), |at| (&rest[..at], &rest[at + 1..]));
    let (credentials, server) = rest.rsplit_once('@').unwrap_or(("", rest));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let decoded = |text: &str| {
        Some(percent_decode_str(text).decode_utf8_lossy().into_owned()).filter(|it| !it.is_empty())
    };

    let (mut mode, mut root, mut others) =
        (variable("PGSSLMODE"), variable("PGSSLROOTCERT"), Vec::new());
    for parameter in parameters.split('&').filter(|it| !it.is_empty()) {
        match parameter.split_once('=') {
            Some(("sslmode", value)) => mode = decoded(value),
            Some(("sslrootcert", value)) => root = decoded(value),
            _ => others.push(parameter),
        }
    }
    // The driver's message would repeat a part of the address, which may be one of a password.
    let config = Config::from_str(&format!("postgres://{server}?{}", others.join("&")));
    let mut config =
        config.map_err(|_| "its address has a port or a parameter that is not understood")?;
    if let Some(user) =
        decoded(user).or_else(|| variable("PGUSER").filter(|_| config.get_user().is_none()))
    {
        config.user(&user);
    }
    if let Some(it) = decoded(password)
        .or_else(|| variable("PGPASSWORD").filter(|_| config.get_password().is_none()))
    {
        config.password(it);
    }
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        config.host(&variable("PGHOST").unwrap_or("localhost".into()));
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(PATIENCE);
    }
    if config.get_application_name().is_none() {
        config.application_name("finita");
    }
    config.keepalives_idle(PATIENCE.min(config.get_keepalives_idle()));

    let mode = mode.as_deref().unwrap_or(if root.as_deref() == Some("system") {
        "verify-full"
    } else {
        "prefer"
    });
    config.ssl_mode(match mode {
        "disable" => SslMode::Disable,
        "allow" | "prefer" => SslMode::Prefer,
        "require" | "verify-ca" | "verify-full" => SslMode::Require,
        _ => {
            return Err(
                "`sslmode` must be disable, prefer, require, verify-ca or verify-full".into()
            );
        }
    });
    let verifier = Arc::new(Verifier::new(mode, root.as_deref())?);
    let builder = ClientConfig::builder_with_provider(Arc::new(provider()));
    let tls = builder
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(verifier);
    Ok(config.connect(MakeRustlsConnect::new(tls.with_no_client_auth()))?)
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum exchange, but builds with just a C compiler"
)]
fn provider() -> CryptoProvider {
    ring::default_provider()
}

impl Verifier {
    fn new(mode: &str, root: Option<&str>) -> Result<Self, Failure> {
        let (file, mut given, mut roots) =
            (root.filter(|it| *it != "system"), Vec::new(), RootCertStore::empty());
        let verifies = mode.starts_with("verify") || mode != "disable" && root.is_some();
        if let Some(file) = file.filter(|_| verifies) {
            let read = CertificateDer::pem_file_iter(file).and_then(Iterator::collect);
            given =
                read.map_err(|cause| format!("cannot read the certificates in {file}: {cause}"))?;
            roots.add_parsable_certificates(given.iter().cloned());
        } else if verifies {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        // Anyone can get a certificate from the system's authorities, for some name.
        let checks_name = mode == "verify-full" || verifies && file.is_none();
        let algorithms = provider().signature_verification_algorithms;
        Ok(Verifier { given, roots: verifies.then_some(roots), checks_name, algorithms })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(roots) = &self.roots {
            let certificate = ParsedCertificate::try_from(own)?;
            if !self.given.contains(own) {
                verify_server_cert_signed_by_trust_anchor(
                    &certificate,
                    roots,
                    intermediates,
                    now,
                    self.algorithms.all,
                )?;
            }
            if self.checks_name {
                verify_server_name(&certificate, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
