//! A client that sends any bytes as a subject or as headers, which a library would not.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

/// Headers that the broker stores and passes on, each after its first line, though async-nats
/// cannot parse most.
pub const ODD_HEADERS: [&[u8]; 8] = [
    b"NATS/1.0\r\nSensor Id: 7",
    b"NATS/1.0\r\nPlace: Z\xfcrich",
    b"NATS/1.0\r\nno colon",
    b"NATS/1.0\r\n: no name",
    b"NATS/1.0\r\n\xff\x00: \n\r",
    b"NATS/1.0 100 Idle Heartbeat\r\nNats-Last-Consumer: 0",
    b"NATS/1.0 409 Consumer Deleted",
    b"HTTP/1.1",
];

/// Sends one message, and returns the JSON of its reply. None if that does not come in a few
/// seconds.
pub fn request(port: u16, subject: &[u8], headers: &[u8], payload: &str) -> Option<Value> {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
    stream
        .set_read_timeout(Some(Duration::from_secs(10)))
        .ok()?;
    let inbox = format!("_INBOX.{:x}", rand::random::<u64>());
    let opening = format!(
        "CONNECT {{\"headers\": true, \"no_responders\": true, \"verbose\": false}}\r\n\
         SUB {inbox} 1\r\nHPUB "
    );
    let header_bytes = headers.len() + 4;
    let sizes = format!(
        " {inbox} {header_bytes} {}\r\n",
        header_bytes + payload.len()
    );
    let parts = [
        opening.as_bytes(),
        subject,
        sizes.as_bytes(),
        headers,
        b"\r\n\r\n",
        payload.as_bytes(),
        b"\r\n",
    ];
    stream.write_all(&parts.concat()).ok()?;
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    lines.find(|line| line.starts_with("MSG") || line.starts_with("HMSG"))?;
    serde_json::from_str(&lines.next()?).ok()
}
