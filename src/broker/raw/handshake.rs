//! Opening the raw connection: the broker's greeting, TLS, and the credentials.

use std::sync::Arc;

use anyhow::{bail, ensure};
use async_nats::{Server, ServerInfo};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use bytes::BytesMut;
use nkeys::KeyPair;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::frame::{self, Frame};
use super::session::{Session, Socket};
use crate::broker::connection::{Connection, Secrets, bad_file};

/// Also returns whether the session has TLS.
pub(super) async fn greet(
    connection: &Connection,
    server: &Server,
    needs_tls: bool,
) -> anyhow::Result<(Session, bool)> {
    let stream = TcpStream::connect((server.addr.host(), server.addr.port())).await?;
    stream.set_nodelay(true)?;
    let mut socket: Box<dyn Socket> = Box::new(stream);
    let mut buffer = BytesMut::new();

    // The broker greets first, and unless both sides agree otherwise, before TLS starts.
    if connection.tls_first {
        socket = start_tls(socket, connection, server).await?;
    }
    let Frame::Info(info) = read_frame(&mut socket, &mut buffer).await? else {
        bail!("the broker sent no greeting");
    };
    let info: ServerInfo = serde_json::from_slice(&info)?;
    let has_tls = needs_tls || info.tls_required || connection.asks_for_tls()?;
    if has_tls && !connection.tls_first {
        // Whatever came before TLS is not the broker's word for certain.
        buffer.clear();
        socket = start_tls(socket, connection, server).await?;
    }

    // The answer to a ping shows that the credentials were accepted.
    let request = connect_request(connection.secrets().await?, &info.nonce, has_tls)?;
    let lines = format!("CONNECT {request}\r\nPING\r\n");
    socket.write_all(lines.as_bytes()).await?;
    socket.flush().await?;
    loop {
        match read_frame(&mut socket, &mut buffer).await? {
            Frame::Pong => return Ok((Session::start(socket, buffer), has_tls)),
            Frame::Error(reason) => bail!("the broker refused it: {reason}"),
            _ => {}
        }
    }
}

async fn read_frame(socket: &mut Box<dyn Socket>, buffer: &mut BytesMut) -> anyhow::Result<Frame> {
    loop {
        if let Some(frame) = frame::take(buffer)? {
            return Ok(frame);
        }
        buffer.reserve(4096);
        ensure!(socket.read_buf(buffer).await? > 0, "the broker closed it");
    }
}

fn connect_request(secrets: Secrets, nonce: &str, has_tls: bool) -> anyhow::Result<Value> {
    let mut request = json!({
        "name": "maximin reader",
        "lang": "rust",
        "version": env!("CARGO_PKG_VERSION"),
        "protocol": 1,
        "verbose": false,
        "pedantic": false,
        "headers": true,
        "tls_required": has_tls,
        "user": secrets.user,
        "pass": secrets.password,
        "auth_token": secrets.token,
    });
    let sign = |key: &KeyPair| anyhow::Ok(URL_SAFE_NO_PAD.encode(key.sign(nonce.as_bytes())?));
    if let Some(key) = &secrets.nkey {
        request["nkey"] = key.public_key().into();
        request["sig"] = sign(key)?.into();
    }
    if let Some((jwt, key)) = secrets.jwt {
        request["jwt"] = jwt.into();
        request["sig"] = sign(&key)?.into();
    }
    Ok(request)
}

async fn start_tls(
    socket: Box<dyn Socket>,
    connection: &Connection,
    server: &Server,
) -> anyhow::Result<Box<dyn Socket>> {
    // A cluster announces its nodes by their addresses, and their certificates have the name that
    // the user gave.
    let mut name = ServerName::try_from(server.addr.host().to_owned())?;
    if server.is_discovered && matches!(name, ServerName::IpAddress(_)) {
        let named = ServerName::try_from(connection.addresses()?[0].host().to_owned())?;
        if matches!(named, ServerName::DnsName(_)) {
            name = named;
        }
    }
    let connector = TlsConnector::from(Arc::new(tls_config(connection)?));
    Ok(Box::new(connector.connect(name, socket).await?))
}

fn tls_config(connection: &Connection) -> anyhow::Result<ClientConfig> {
    let certificates = |path| CertificateDer::pem_file_iter(path)?.collect::<Result<Vec<_>, _>>();
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &connection.authority {
        Some(path) => certificates(path).map_err(|cause| bad_file("tlsca", cause))?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    #[allow(
        deprecated,
        reason = "async-nats picks its cryptography so, and both connections must agree"
    )]
    let builder = ClientConfig::builder().with_root_certificates(roots);
    let (Some(certificate), Some(key)) = (&connection.certificate, &connection.key) else {
        return Ok(builder.with_no_client_auth());
    };
    let chain = certificates(certificate).map_err(|cause| bad_file("tlscert", cause))?;
    // The parser's error could quote the key.
    let key = PrivateKeyDer::from_pem_file(key)
        .map_err(|_| bad_file("tlskey", "it cannot be read as a private key"))?;
    Ok(builder.with_client_auth_cert(chain, key)?)
}
