//! From a file as it was saved to plain bytes: no compression, no UTF-16, one kind of line end.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::packing::{self, Stream, Unpacked};
use crate::diagnostics::{Error, Note, NoteKind, Remedy, wording};
use crate::options::CodePage;

/// How much of a file is looked at to tell its kind.
const SAMPLE_BYTES: usize = 64 * 1024;
/// It is looked at further, up to here, until a header and some rows have been seen.
const WIDE_SAMPLE_BYTES: usize = 4 * 1024 * 1024;
/// No row comes near this. The limit keeps a file with no line ends from filling the memory.
pub(super) const LINE_BYTES: usize = 256 * 1024 * 1024;

impl CodePage {
    /// UTF-8 if it is that, and then borrowed. Otherwise this code page.
    #[inline]
    pub(super) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        str::from_utf8(bytes).map_or_else(
            |_| self.0.decode_without_bom_handling(bytes).0,
            Cow::Borrowed,
        )
    }

    /// Says that a file was read in it.
    pub(super) fn note(self, file: &str) -> Note {
        let read = format!("{file} is not UTF-8, so it was read as {}; ", self.0.name());
        let option = Remedy::named("encoding");
        let note = wording![read, option, " chooses another code page"];
        Note::new(NoteKind::Assumed, note)
    }
}

/// What messages call the file, and its bytes.
pub(super) fn open(path: &Path) -> Result<(String, Stream), Error> {
    if path == Path::new("-") {
        return Ok(("standard input".to_owned(), Box::new(io::stdin())));
    }
    let name = path.display().to_string();
    if path.is_dir() {
        let cause = "it is a folder; name a file in it, or save its parts as one file";
        return Err(Error::in_file(name, cause));
    }
    let file = File::open(path)
        .map_err(|cause| Error::in_file(&name, format_args!("cannot open it: {cause}")))?;
    Ok((name, Box::new(file)))
}

pub(super) fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::in_file(name, format_args!("cannot read it: {cause}"))
}

/// An open file, and the start of what it holds.
pub(crate) struct Text {
    /// What messages call it.
    pub name: String,
    pub sample: Vec<u8>,
    /// What it is taken for where it is not UTF-8.
    pub code_page: CodePage,
    rest: Stream,
}

impl Text {
    pub fn open(path: &Path, code_page: CodePage) -> Result<Self, Error> {
        let (name, stream) = open(path)?;
        Self::new(name, stream, code_page)
    }

    /// Text that has been read and decoded before.
    pub fn of_string(name: &str, text: String) -> Result<Self, Error> {
        let stream = Box::new(Cursor::new(text));
        Self::new(name.to_owned(), stream, CodePage::default())
    }

    pub fn new(name: String, stream: Stream, code_page: CodePage) -> Result<Self, Error> {
        let file = Unpacked::new(stream).map_err(|cause| unreadable(&name, cause))?;
        Self::sampled(name, file, code_page, |_| false)
    }

    pub(super) fn sampled(
        name: String,
        file: Unpacked,
        code_page: CodePage,
        is_enough: fn(&[u8]) -> bool,
    ) -> Result<Self, Error> {
        let (sample, rest) = decoded(file, is_enough).map_err(|cause| unreadable(&name, cause))?;
        packing::check_text(&sample)
            .map_err(|cause| Error::in_file(&name, wording!["cannot read it: ", cause]))?;
        Ok(Self {
            name,
            sample,
            code_page,
            rest,
        })
    }

    /// Everything from the given place in the sample on.
    pub fn into_stream(mut self, start: usize) -> Stream {
        self.sample.drain(..start);
        Box::new(Cursor::new(self.sample).chain(self.rest))
    }

    /// Reads a file that is needed whole.
    pub fn into_string(self, notes: &mut Vec<Note>) -> Result<String, Error> {
        let (name, code_page) = (self.name.clone(), self.code_page);
        let bytes =
            packing::read_whole(self.into_stream(0)).map_err(|cause| unreadable(&name, cause))?;
        Ok(String::from_utf8(bytes).unwrap_or_else(|error| {
            notes.push(code_page.note(&name));
            code_page.decode(error.as_bytes()).into_owned()
        }))
    }
}

/// The sample of a file, and the rest of it.
fn decoded(file: Unpacked, is_enough: fn(&[u8]) -> bool) -> io::Result<(Vec<u8>, Stream)> {
    file.check_start()?;
    let wide = match file.start[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(io::Error::other("it is UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    decoder.encoding(wide).utf8_passthru(true).strip_bom(true);
    let mut lines = LineEnds {
        stream: decoder.build(file.stream),
        last: b'\n',
        line_bytes: 0,
    };
    let (mut sample, mut chunk) = (Vec::new(), [0; 16 * 1024]);
    let (mut line_ends, mut limit) = (0, WIDE_SAMPLE_BYTES);
    while sample.len() < limit && !is_enough(&sample) {
        let length = lines.read(&mut chunk)?;
        if length == 0 {
            break;
        }
        let read = &chunk[..length];
        sample.extend_from_slice(read);
        line_ends += read.iter().filter(|&&byte| byte == b'\n').count();
        if line_ends >= 3 {
            limit = SAMPLE_BYTES;
        }
    }
    Ok((sample, Box::new(lines)))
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
                let last = std::mem::replace(&mut self.last, b'\n');
                return Ok(usize::from(!matches!(last, b'\n' | b'\r')));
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
        let ends_line = buffer[..kept].contains(&b'\n');
        self.line_bytes = if ends_line { 0 } else { self.line_bytes + kept };
        if self.line_bytes > LINE_BYTES {
            let cause = format!("a line is longer than {LINE_BYTES} bytes");
            return Err(io::Error::other(cause));
        }
        Ok(kept)
    }
}
