//! What `publish` reads: a file that can be read twice, or a stream that is still being written.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use sha2::{Digest, Sha256};

use crate::api::{CodePage, Error, Frame, Input, Options};
use crate::format::dialect::columns::{Column, Renames};
use crate::format::dialect::packing::Stream;
use crate::format::dialect::source::Source;
use crate::wire::file_part::FileId;

/// A pipe is taken for a file if it ends within a second of its first byte, and one more for each
/// megabyte, up to this long. Otherwise its rows go out as they come.
const LONGEST_HOLD: Duration = Duration::from_secs(30);
const BYTES_A_SECOND: f64 = 1e6;

pub(super) enum Rows {
    Whole(Whole),
    Live { name: String, stream: Stream },
}

/// A file as it was when it was opened. What is added to it later is left alone.
pub(super) struct Whole {
    pub name: String,
    content: Content,
    /// Of a frame: its rows.
    bytes: u64,
    /// Tells apart the series and the sheets of one file, each of which counts by itself.
    part: String,
    code_page: CodePage,
}

enum Content {
    File(File),
    Frame(Frame),
}

impl Rows {
    /// With `needs_end`, a pipe is waited on for as long as it takes.
    pub fn open(data: &Input, options: &Options, needs_end: bool) -> anyhow::Result<Self> {
        let part = part(options)?;
        let whole = |name: String, content: Content, bytes: u64| {
            Self::Whole(Whole {
                name,
                content,
                bytes,
                part,
                code_page: options.encoding.unwrap_or_default(),
            })
        };
        let path = match data {
            Input::Nothing => bail!(Error::usage("there is nothing to publish")),
            Input::Frame(frame) => {
                let content = Content::Frame(frame.clone());
                return Ok(whole(frame.name().to_owned(), content, frame.rows() as u64));
            }
            Input::Path(path) => path,
        };
        if path == Path::new("-") {
            let name = "standard input".to_owned();
            return spool(name, Box::new(io::stdin()), needs_end, whole);
        }
        let name = path.display().to_string();
        let cannot_open = |cause| Error::in_file(&name, format!("cannot open it: {cause}"));
        let file = File::open(path).map_err(cannot_open)?;
        let metadata = file.metadata().map_err(cannot_open)?;
        if metadata.is_file() {
            return Ok(whole(name, Content::File(file), metadata.len()));
        }
        spool(name, Box::new(file), needs_end, whole)
    }
}

/// Which part of the file is read. It is empty for the whole.
fn part(options: &Options) -> Result<String, Error> {
    let renames = Renames::stated(options)?;
    let mut words = Vec::new();
    if let Some(law) = &options.law {
        let series = renames.own.iter().filter(|it| it.column == Column::Outcome);
        words.push(law);
        words.extend(series.map(|it| &it.header));
    }
    words.extend(&options.sheet);
    Ok(words.iter().map(|it| it.to_lowercase() + "\n").collect())
}

/// Copies a pipe to a temporary file, until it ends or proves to be live.
fn spool(
    name: String,
    source: Stream,
    needs_end: bool,
    whole: impl FnOnce(String, Content, u64) -> Rows,
) -> anyhow::Result<Rows> {
    let chunks = read_ahead(source);
    let cannot_hold = || format!("{name}: cannot hold it in a temporary file");
    let mut file = tempfile::tempfile().with_context(cannot_hold)?;
    let mut bytes = 0;
    let mut start: Option<Instant> = None;
    loop {
        let hold = LONGEST_HOLD.min(Duration::from_secs_f64(1.0 + bytes as f64 / BYTES_A_SECOND));
        let held_since = start.filter(|_| !needs_end);
        let left = held_since.map(|start| hold.saturating_sub(start.elapsed()));
        let chunk = match left {
            None => chunks.recv().map_err(|_| RecvTimeoutError::Disconnected),
            Some(Duration::ZERO) => Err(RecvTimeoutError::Timeout),
            Some(left) => chunks.recv_timeout(left),
        };
        match chunk {
            Ok(chunk) => {
                let chunk = chunk.with_context(|| format!("{name}: cannot read it"))?;
                file.write_all(&chunk).with_context(cannot_hold)?;
                bytes += chunk.len() as u64;
                start.get_or_insert_with(Instant::now);
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Ok(whole(name, Content::File(file), bytes));
            }
            Err(RecvTimeoutError::Timeout) => {
                file.rewind().with_context(cannot_hold)?;
                let current = Cursor::default();
                let stream = Box::new(file.chain(Chunks { chunks, current }));
                return Ok(Rows::Live { name, stream });
            }
        }
    }
}

/// Reads on a thread of its own, so that waiting for it can have a limit.
fn read_ahead(mut source: Stream) -> Receiver<io::Result<Vec<u8>>> {
    let (sender, chunks) = sync_channel(16);
    std::thread::spawn(move || {
        let mut buffer = vec![0; 64 * 1024];
        loop {
            let chunk = match source.read(&mut buffer) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|length| buffer[..length].to_vec()),
            };
            let is_last = chunk.is_err();
            if sender.send(chunk).is_err() || is_last {
                return;
            }
        }
    });
    chunks
}

struct Chunks {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Ok(chunk) = self.chunks.recv() else {
                return Ok(0);
            };
            self.current = Cursor::new(chunk?);
        }
        self.current.read(buffer)
    }
}

/// A file's first bytes. The readers share one position, so only one may be in use.
fn start(file: &File, bytes: u64) -> io::Result<io::Take<File>> {
    let mut file = file.try_clone()?;
    file.rewind()?;
    Ok(file.take(bytes))
}

impl Whole {
    pub fn source(&self) -> Result<Source, Error> {
        self.source_until(self.bytes)
    }

    /// The file as it was when it had only so many bytes.
    pub fn source_until(&self, bytes: u64) -> Result<Source, Error> {
        let file = match &self.content {
            Content::File(file) => file,
            Content::Frame(frame) => return Ok(frame.source_until(bytes as usize)),
        };
        let stream =
            start(file, bytes).map_err(|cause| Error::in_file(&self.name, cause.to_string()))?;
        Source::new(self.name.clone(), Box::new(stream), self.code_page)
    }

    /// Its number of rows is left at 0.
    pub fn id(&self) -> anyhow::Result<FileId> {
        let base_name = Path::new(&self.name).file_name().unwrap_or_default();
        let [name, _] =
            words(Sha256::new_with_prefix(&self.part).chain_update(base_name.as_encoded_bytes()));
        Ok(FileId {
            digest: self.digest(self.bytes)?,
            name,
            bytes: self.bytes,
            rows: 0,
        })
    }

    /// Of its first bytes.
    pub fn digest(&self, bytes: u64) -> anyhow::Result<[u64; 2]> {
        let digest = || -> io::Result<Sha256> {
            let mut digest = Sha256::new_with_prefix(&self.part);
            let mut start = match &self.content {
                Content::File(file) => start(file, bytes)?,
                Content::Frame(frame) => {
                    let visited = frame.identify(bytes as usize, |bytes| digest.update(bytes));
                    return visited.map(|()| digest).map_err(io::Error::other);
                }
            };
            let mut buffer = vec![0; 64 * 1024];
            while let length @ 1.. = start.read(&mut buffer)? {
                digest.update(&buffer[..length]);
            }
            Ok(digest)
        };
        let digest = digest().map(words);
        digest.with_context(|| format!("{}: cannot read it", self.name))
    }
}

fn words(digest: Sha256) -> [u64; 2] {
    let bytes = digest.finalize();
    let (words, _) = bytes.as_chunks();
    [u64::from_be_bytes(words[0]), u64::from_be_bytes(words[1])]
}
