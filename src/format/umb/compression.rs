//! An archive may be plain, gzip or xz. Its first bytes say which.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;

use flate2::write::GzEncoder;
use lzma_rust2::{XzOptions, XzReader, XzWriter};

use crate::format::dialect::packing::{GZIP, Stream, Unpacked, is_archive};
use crate::options::Compression;

/// That of the header of a tar archive.
const BLOCK_BYTES: u64 = 512;
const XZ_MAGIC: &[u8] = b"\xFD7zXZ\0";

/// `xz -9` needs a quarter of this.
const XZ_MEMORY_KIBIBYTES: u32 = 256 << 10;

impl Compression {
    /// Compresses what `write` writes.
    pub(super) fn around(
        self,
        output: &mut dyn Write,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        match self {
            Self::None => write(output),
            Self::Gzip => {
                let mut encoder = GzEncoder::new(output, flate2::Compression::default());
                write(&mut encoder)?;
                encoder.finish().map(drop)
            }
            Self::Xz => {
                let mut encoder = XzWriter::new(output, XzOptions::default())?;
                write(&mut encoder)?;
                encoder.finish().map(drop)
            }
        }
    }
}

/// Whether a file is named as UMB or holds an archive. A pipe is not looked into, which would drain
/// it.
pub(crate) fn is_umb(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let holds_archive = || File::open(path).is_ok_and(|file| open(Box::new(file)).is_ok());
    extension.eq_ignore_ascii_case("umb") || (path.is_file() && holds_archive())
}

/// The tar archive in a stream.
pub(super) fn open(stream: Stream) -> io::Result<Stream> {
    let Unpacked { start, stream } = Unpacked::peek(Box::new(BufReader::new(stream)), BLOCK_BYTES)?;
    let plain: Stream = if start.starts_with(GZIP) {
        Box::new(flate2::read::MultiGzDecoder::new(stream))
    } else if start.starts_with(XZ_MAGIC) {
        Box::new(XzReader::new_mem_limit(stream, true, XZ_MEMORY_KIBIBYTES))
    } else {
        stream
    };
    let plain = Unpacked::peek(plain, BLOCK_BYTES)?;
    if !is_archive(&plain.start) {
        let cause = "it is not UMB, which is a tar archive: plain, gzip or xz";
        return Err(io::Error::other(cause));
    }
    Ok(plain.stream)
}
