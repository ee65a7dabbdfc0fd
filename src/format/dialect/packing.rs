//! What a file's first bytes say: that it is compressed, or that it is no text at all.

use std::io::{self, Cursor, Read};

use crate::diagnostics::{Remedy, Wording, wording};
use crate::limits;

pub(crate) type Stream = Box<dyn Read + Send>;

const MAGIC_BYTES: u64 = 8;
pub(crate) const GZIP: &[u8] = b"\x1F\x8B";
pub(super) const ZIP: &[u8] = b"PK\x03\x04";
/// The container of old Office files, and of encrypted new ones.
pub(super) const COMPOUND: &[u8] = b"\xD0\xCF\x11\xE0";
pub(super) const PARQUET: &[u8] = b"PAR1\x15";

const BINARIES: &[(&[u8], &str)] = &[
    (ZIP, "a workbook or a zip archive"),
    (COMPOUND, "a workbook or another Office file"),
    (PARQUET, "a Parquet file"),
    (b"PK\x05\x06", "an empty zip archive"),
    (b"ARROW1\0", "an Arrow or Feather file"),
    (b"\xFF\xFF\xFF\xFF", "an Arrow stream"),
    (b"Obj\x01", "an Avro file"),
    (b"SQLite f", "an SQLite database"),
    (b"\x89HDF", "an HDF5 file"),
    (b"CDF\x01", "a NetCDF file"),
    (b"\x93NUMPY", "a NumPy array"),
    (b"\x80\x02", "a Python pickle"),
    (b"\x80\x03", "a Python pickle"),
    (b"\x80\x04", "a Python pickle"),
    (b"\x80\x05", "a Python pickle"),
    (b"X\n\0\0", "an R data file"),
    (b"RDX2\n", "an R data file"),
    (b"RDX3\n", "an R data file"),
    (b"<stata_d", "a Stata file"),
    (b"$FL2", "an SPSS file"),
    (b"MATLAB 5", "a MATLAB file"),
    (b"MATLAB 7", "a MATLAB file"),
    (b"%PDF-", "a PDF document"),
    (b"\x89PNG", "a PNG image"),
    (b"\xFF\xD8\xFF", "a JPEG image"),
    (b"GIF87a", "a GIF image"),
    (b"GIF89a", "a GIF image"),
    (b"\x7FELF", "a program"),
];

const ARCHIVES: &[(&[u8], &str)] = &[
    (b"BZh91AY", "bzip2"),
    (b"\xFD7zXZ", "xz"),
    (b"\x28\xB5\x2F\xFD", "zstd"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"7z\xBC\xAF", "7-Zip"),
    (b"Rar!\x1A", "RAR"),
    (GZIP, "gzip a second time"),
];

/// A file with any gzip taken off.
pub(crate) struct Unpacked {
    /// Its first bytes, which the stream still holds.
    pub start: Vec<u8>,
    pub stream: Stream,
}

impl Unpacked {
    pub fn new(stream: Stream) -> io::Result<Self> {
        let file = Self::peek(stream, MAGIC_BYTES)?;
        if !file.start.starts_with(GZIP) {
            return Ok(file);
        }
        let stream = flate2::read::MultiGzDecoder::new(file.stream);
        let left = limits::UNPACKED_BYTES;
        Self::peek(Box::new(Limited { stream, left }), MAGIC_BYTES)
    }

    /// Looks at so many of its first bytes, and unpacks nothing.
    pub fn peek(mut stream: Stream, length: u64) -> io::Result<Self> {
        let mut start = Vec::new();
        stream.by_ref().take(length).read_to_end(&mut start)?;
        let stream = Box::new(Cursor::new(start.clone()).chain(stream));
        Ok(Self { start, stream })
    }

    /// Fails if it starts as a known kind of binary file does.
    pub fn check_start(&self) -> io::Result<()> {
        let find = |kinds: &'static [(&[u8], &str)]| {
            let mut kinds = kinds.iter();
            kinds.find(|(magic, _)| self.start.starts_with(magic))
        };
        let cause = match (find(BINARIES), find(ARCHIVES)) {
            (Some((_, kind)), _) => format!("it is {kind}; save it as CSV"),
            (_, Some((_, packer))) => format!("it is compressed with {packer}; unpack it first"),
            _ => return Ok(()),
        };
        Err(io::Error::other(cause))
    }
}

/// Fails if the start of a file has more control characters than any text would.
pub(super) fn check_text(sample: &[u8]) -> Result<(), Wording> {
    if is_archive(sample) {
        return Err(wording![
            "it is an archive, not text; solve, evaluate, explain and export take a UMB file by \
             its name, or from a pipe with ",
            Wording::list(["goal", "reward"].map(Remedy::named), " or ")
        ]);
    }
    let start = &sample[..sample.len().min(4096)];
    let is_control = |byte: &&u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);
    if start.iter().filter(is_control).count() <= 1 + start.len() / 50 {
        return Ok(());
    }
    Err("it is a binary file of an unknown kind; save it as CSV".into())
}

/// Whether these are the first bytes of a tar archive, as POSIX or GNU writes it.
pub(crate) fn is_archive(start: &[u8]) -> bool {
    let magic = start.get(257..).unwrap_or_default();
    magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0")
}

/// Reads a file that is needed whole.
pub(super) fn read_whole(stream: Stream) -> io::Result<Vec<u8>> {
    let limit = limits::WHOLE_FILE_BYTES.min(crate::memory::room() / 2);
    let mut bytes = Vec::new();
    stream.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        let cause = format!("it must be held whole, and is past the limit of {limit} bytes");
        return Err(io::Error::other(cause));
    }
    Ok(bytes)
}

/// Fails where `Read::take` would end in silence.
struct Limited<R> {
    stream: R,
    left: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        let left = self.left.checked_sub(length as u64);
        self.left = left.ok_or_else(|| io::Error::other(past_limit(limits::UNPACKED_BYTES)))?;
        Ok(length)
    }
}

pub(super) fn past_limit(limit: u64) -> String {
    format!("it unpacks to more than the limit of {limit} bytes")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_past_its_limit_fails_and_does_not_just_end() {
        let read = |left| {
            Limited {
                stream: &b"12345"[..],
                left,
            }
            .read_to_end(&mut Vec::new())
        };
        assert_eq!(read(5).unwrap(), 5);
        assert!(read(4).unwrap_err().to_string().contains("unpacks to more"));
    }
}
