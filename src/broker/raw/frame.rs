//! Cuts what a broker sends into frames, by the client protocol of NATS.

use anyhow::{Context, bail};
use bytes::{Buf, Bytes, BytesMut};
use memchr::memchr;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Frame {
    /// With the id of its subscription.
    Message(u64, RawMessage),
    Info(Bytes),
    Ping,
    Pong,
    Error(String),
    Ok,
}

/// No part of it need be text, or well formed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct RawMessage {
    pub subject: Bytes,
    /// Empty if no reply is wanted.
    pub reply: Bytes,
    pub headers: Bytes,
    pub payload: Bytes,
}

impl RawMessage {
    /// The name and value of each line that has both. The first line is the protocol's own.
    pub fn fields(&self) -> impl DoubleEndedIterator<Item = (&[u8], &[u8])> {
        let start = memchr(b'\n', &self.headers).map_or(self.headers.len(), |end| end + 1);
        let lines = self.headers[start..].split(|&byte| byte == b'\n');
        lines.filter_map(|line| {
            let colon = memchr(b':', line)?;
            Some((&line[..colon], line[colon + 1..].trim_ascii()))
        })
    }

    /// The first value of a header, whatever the case of its name.
    pub fn header(&self, wanted: &str) -> Option<&[u8]> {
        let is_wanted = |(name, _): &(&[u8], &[u8])| name.eq_ignore_ascii_case(wanted.as_bytes());
        self.fields().find(is_wanted).map(|(_, value)| value)
    }

    /// What follows the version in the first line, such as `100 Idle Heartbeat`.
    pub fn status(&self) -> &[u8] {
        let line = self.headers.split(|&byte| byte == b'\n').next();
        let status = line.and_then(|line| line.strip_prefix(b"NATS/1.0"));
        status.unwrap_or_default().trim_ascii()
    }
}

/// Takes one frame from the start of the buffer. None if it has not all come yet.
pub(super) fn take(buffer: &mut BytesMut) -> anyhow::Result<Option<Frame>> {
    let Some(end) = memchr(b'\n', buffer) else {
        return Ok(None);
    };
    let line = buffer[..end].trim_ascii_end();
    let (verb, rest) = line.split_at(memchr(b' ', line).unwrap_or(line.len()));
    let frame = match verb {
        b"MSG" | b"HMSG" => return take_message(buffer, end + 1),
        b"INFO" => Frame::Info(Bytes::copy_from_slice(rest)),
        b"PING" => Frame::Ping,
        b"PONG" => Frame::Pong,
        b"+OK" => Frame::Ok,
        b"-ERR" => Frame::Error(String::from_utf8_lossy(rest.trim_ascii()).into_owned()),
        _ => bail!("the broker does not speak the protocol of NATS"),
    };
    buffer.advance(end + 1);
    Ok(Some(frame))
}

/// The line is `MSG subject subscription [reply] size`. `HMSG` has the size of the headers before
/// the last word.
fn take_message(buffer: &mut BytesMut, line_bytes: usize) -> anyhow::Result<Option<Frame>> {
    let line = buffer[..line_bytes].trim_ascii_end();
    let mut words = line
        .split(|&byte| byte == b' ')
        .filter(|word| !word.is_empty());
    let has_headers = words.next() == Some(b"HMSG");
    let subject = words.next().context("a message has no subject")?;
    let subscription = size(words.next())? as u64;
    let body_bytes = size(words.next_back())?;
    let header_bytes = if has_headers {
        size(words.next_back())?
    } else {
        0
    };
    if header_bytes > body_bytes {
        bail!("a message is smaller than its headers");
    }
    let reply = words.next().unwrap_or(&line[..0]);

    // The body is followed by the end of a line.
    let frame_bytes = line_bytes + body_bytes + 2;
    if buffer.len() < frame_bytes {
        return Ok(None);
    }
    let [subject, reply] = [subject, reply].map(|word| {
        let start = word.as_ptr().addr() - line.as_ptr().addr();
        start..start + word.len()
    });
    let mut frame = buffer.split_to(frame_bytes).freeze();
    let subject = frame.slice(subject);
    let reply = frame.slice(reply);
    frame.advance(line_bytes);
    frame.truncate(body_bytes);
    let headers = frame.split_to(header_bytes);
    let message = RawMessage {
        subject,
        reply,
        headers,
        payload: frame,
    };
    Ok(Some(Frame::Message(subscription, message)))
}

fn size(word: Option<&[u8]>) -> anyhow::Result<usize> {
    let size = word.and_then(number).and_then(|it| u32::try_from(it).ok());
    Ok(size.context("a message has no size")? as usize)
}

/// A whole number in decimal.
pub(in crate::broker) fn number(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_of_any_bytes_is_taken_once_it_is_whole() {
        let headers = b"NATS/1.0\r\nSensor Id: caf\xe9\r\nno colon\r\ncontent-type:  a/b \r\n\r\n";
        let sizes = format!("{} {}\r\n", headers.len(), headers.len() + 4);
        let sent = [
            b"HMSG a.\xff 7 \xfe ",
            sizes.as_bytes(),
            headers,
            b"x\r\ny\r\n",
        ]
        .concat();
        for cut in 0..sent.len() {
            let mut buffer = BytesMut::from(&sent[..cut]);
            assert_eq!(take(&mut buffer).unwrap(), None);
            buffer.extend([&sent[cut..], b"PING\r\n"].concat());
            let Some(Frame::Message(7, message)) = take(&mut buffer).unwrap() else {
                panic!("no message after a cut at {cut}");
            };
            assert_eq!(message.subject, b"a.\xff"[..]);
            assert_eq!(message.reply, b"\xfe"[..]);
            assert_eq!(message.payload, "x\r\ny");
            assert_eq!(message.header("Content-Type"), Some(&b"a/b"[..]));
            assert_eq!(take(&mut buffer).unwrap(), Some(Frame::Ping));
        }
    }

    #[test]
    fn a_line_that_no_broker_sends_is_an_error() {
        for line in [
            "HTTP/1.1 400\r\n",
            "MSG a\r\n",
            "MSG a 1 x\r\n",
            "HMSG a 1 9 3\r\n",
        ] {
            assert!(take(&mut BytesMut::from(line)).is_err(), "{line}");
        }
    }
}
