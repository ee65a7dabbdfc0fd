//! From a file as it was saved to plain bytes: no compression, no UTF-16, one kind of line end.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::OnceLock;

use encoding_rs::Encoding;

use crate::format::error::FileError;

/// How much of a file is looked at to tell its kind.
const SAMPLE_BYTES: usize = 64 * 1024;
/// No row comes near this. The limit keeps a file with no line ends from filling the memory.
const LINE_BYTES: usize = 256 * 1024 * 1024;

/// What text that is not UTF-8 is taken for. The command sets it once, for all of its files.
pub(crate) static CODE_PAGE: OnceLock<&Encoding> = OnceLock::new();

fn code_page() -> &'static Encoding {
    CODE_PAGE
        .get()
        .copied()
        .unwrap_or(encoding_rs::WINDOWS_1252)
}

pub(crate) fn code_page_note(file: &str) -> String {
    format!(
        "{file} is not UTF-8, so it was read as {}; --encoding chooses another code page",
        code_page().name()
    )
}

pub(crate) type Stream = Box<dyn Read + Send>;

/// An open file, and the start of what it holds.
pub(crate) struct Text {
    /// What messages call it.
    pub name: String,
    pub sample: Vec<u8>,
    rest: Stream,
}

impl Text {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        if path == Path::new("-") {
            return Self::new("standard input".to_owned(), Box::new(io::stdin()));
        }
        let name = path.display().to_string();
        let file = File::open(path)
            .map_err(|cause| FileError::new(&name, format_args!("cannot open it: {cause}")))?;
        Self::new(name, Box::new(file))
    }

    /// Input that is still being written, of which only so much is sampled as shows its kind.
    #[cfg(feature = "service")]
    pub fn live(name: String, stream: Stream) -> Result<Self, FileError> {
        Self::sampled(name, stream, |sample| {
            let lines = sample.split(|&byte| byte == b'\n').rev().skip(1);
            let mut words = lines.flat_map(|line| line.split(|byte| !byte.is_ascii_alphabetic()));
            words.any(|word| {
                [&b"state"[..], b"action", b"outcome"]
                    .iter()
                    .any(|key| word.eq_ignore_ascii_case(key))
            })
        })
    }

    pub fn new(name: String, stream: Stream) -> Result<Self, FileError> {
        Self::sampled(name, stream, |_| false)
    }

    fn sampled(
        name: String,
        stream: Stream,
        is_enough: impl Fn(&[u8]) -> bool,
    ) -> Result<Self, FileError> {
        let decoded = || -> io::Result<(Vec<u8>, Stream)> {
            let (mut start, mut stream) = peek(stream, 4)?;
            if start.starts_with(&[0x1F, 0x8B]) {
                (start, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)), 4)?;
            }
            let wide = match start[..] {
                [b'P', b'K', 3, 4] | [0xD0, 0xCF, 0x11, 0xE0] => {
                    return Err(io::Error::other(
                        "it is a workbook or a zip archive; save it as CSV",
                    ));
                }
                [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
                    return Err(io::Error::other("it is UTF-32; save it as UTF-8"));
                }
                [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0] => Some(encoding_rs::UTF_16LE),
                [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255] => Some(encoding_rs::UTF_16BE),
                _ => None,
            };
            let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            let stream = decoder
                .encoding(wide)
                .utf8_passthru(true)
                .strip_bom(true)
                .build(stream);
            let mut lines = LineEnds {
                stream,
                last: b'\n',
                line_bytes: 0,
            };
            let (mut sample, mut chunk) = (Vec::new(), [0; 16 * 1024]);
            while sample.len() < SAMPLE_BYTES && !is_enough(&sample) {
                match lines.read(&mut chunk)? {
                    0 => break,
                    length => sample.extend_from_slice(&chunk[..length]),
                }
            }
            if is_archive(&sample) {
                return Err(io::Error::other(
                    "it is an archive, not text; solve, evaluate, explain and export take a UMB \
                     file by its name, or from a pipe with --goal or --reward",
                ));
            }
            Ok((sample, Box::new(lines)))
        };
        match decoded() {
            Ok((sample, rest)) => Ok(Self { name, sample, rest }),
            Err(cause) => Err(FileError::new(
                name,
                format_args!("cannot read it: {cause}"),
            )),
        }
    }

    /// Everything from the given place in the sample on.
    pub fn into_stream(mut self, start: usize) -> Stream {
        self.sample.drain(..start);
        Box::new(Cursor::new(self.sample).chain(self.rest))
    }

    /// Reads a file that is needed whole.
    pub fn into_string(self, notes: &mut Vec<String>) -> Result<String, FileError> {
        let (name, mut bytes) = (self.name.clone(), Vec::new());
        let read = self.into_stream(0).read_to_end(&mut bytes);
        read.map_err(|cause| FileError::new(&name, format_args!("cannot read it: {cause}")))?;
        Ok(String::from_utf8(bytes).unwrap_or_else(|error| {
            notes.push(code_page_note(&name));
            decode(error.as_bytes()).into_owned()
        }))
    }
}

/// UTF-8 if it is that, and then borrowed. Otherwise the code page.
#[inline]
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| code_page().decode_without_bom_handling(bytes).0,
        Cow::Borrowed,
    )
}

/// Whether these are the first bytes of a tar archive, as POSIX or GNU writes it.
pub(crate) fn is_archive(start: &[u8]) -> bool {
    let magic = start.get(257..).unwrap_or_default();
    magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0")
}

fn peek(mut stream: Stream, length: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Ends every line, the last one too, with a line feed alone, so that lines can be counted.
struct LineEnds<R> {
    stream: R,
    last: u8,
    line_bytes: usize,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !buffer.is_empty() {
            let length = self.stream.read(buffer)?;
            if length == 0 {
                buffer[0] = b'\n';
                return Ok(usize::from(!matches!(
                    std::mem::replace(&mut self.last, b'\n'),
                    b'\n' | b'\r'
                )));
            }
            if self.last != b'\r' && !buffer[..length].contains(&b'\r') {
                (self.last, kept) = (buffer[length - 1], length);
                break;
            }
            for index in 0..length {
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from((self.last, byte) != (b'\r', b'\n'));
                self.last = byte;
            }
        }
        self.line_bytes = if buffer[..kept].contains(&b'\n') {
            0
        } else {
            self.line_bytes + kept
        };
        if self.line_bytes > LINE_BYTES {
            return Err(io::Error::other(format!(
                "a line is longer than {LINE_BYTES} bytes"
            )));
        }
        Ok(kept)
    }
}
