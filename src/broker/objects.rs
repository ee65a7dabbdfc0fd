//! Definitions and snapshots, which can be far larger than a message.

use std::time::Duration;

use anyhow::Context;
use async_nats::jetstream::object_store::{GetErrorKind, ObjectMetadata, ObjectStore};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use futures_util::TryStreamExt;
use tokio::io::AsyncReadExt;
use tokio::time::timeout;

use super::names::OBJECTS;
use super::store::Store;

/// A reader waits for ever for a chunk that is gone.
const PATIENCE: Duration = Duration::from_secs(3);

impl Store {
    async fn objects(&self) -> anyhow::Result<ObjectStore> {
        Ok(self.jetstream.get_object_store(OBJECTS).await?)
    }

    /// Stores the bytes under a new name in a folder, since overwriting an object hangs whoever reads it.
    pub async fn put_object(&self, folder: &str, mut bytes: &[u8]) -> anyhow::Result<String> {
        let name = format!("{folder}/{:016x}", rand::random::<u64>());
        let chunk_size = Some(
            (self.client.max_payload() - 1024.min(self.client.max_payload() / 2)).min(512 * 1024),
        );
        let metadata = ObjectMetadata {
            name: name.clone(),
            chunk_size,
            ..ObjectMetadata::default()
        };
        self.objects()
            .await?
            .put(metadata, &mut bytes)
            .await
            .with_context(|| format!("cannot store {name}"))?;
        Ok(name)
    }

    /// None if it is gone or damaged. An error may pass.
    pub async fn get_object(&self, name: &str) -> anyhow::Result<Option<Vec<u8>>> {
        let mut object = match self.objects().await?.get(name).await {
            Ok(object) => object,
            Err(error) if error.kind() == GetErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error).with_context(|| format!("cannot open {name}")),
        };
        let chunks = self
            .jetstream
            .get_stream_no_info(format!("OBJ_{OBJECTS}"))
            .await?;
        let held: Vec<_> = chunks
            .info_with_subjects(format!("$O.{OBJECTS}.C.{}", object.info.nuid))
            .await?
            .try_collect()
            .await?;
        if held.first().map_or(0, |(_, count)| *count) != object.info.chunks {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        loop {
            bytes.reserve(64 * 1024);
            match timeout(PATIENCE, object.read_buf(&mut bytes))
                .await
                .with_context(|| format!("reading {name} stalled"))?
            {
                Ok(0) => return Ok(Some(bytes)),
                Ok(_) => {}
                Err(error) if error.kind() == std::io::ErrorKind::InvalidData => return Ok(None),
                Err(error) => return Err(error).with_context(|| format!("cannot read {name}")),
            }
        }
    }

    /// The names of the objects that start with a prefix.
    pub async fn object_names(&self, prefix: &str) -> anyhow::Result<Vec<String>> {
        let stream = self
            .jetstream
            .get_stream_no_info(format!("OBJ_{OBJECTS}"))
            .await?;
        let subjects: Vec<_> = stream
            .info_with_subjects(format!("$O.{OBJECTS}.M.*"))
            .await?
            .try_collect()
            .await?;
        let names = subjects.iter().filter_map(|(subject, _)| {
            String::from_utf8(URL_SAFE.decode(subject.rsplit('.').next()?).ok()?).ok()
        });
        Ok(names.filter(|name| name.starts_with(prefix)).collect())
    }

    /// Also removes the mark that a deletion leaves, of which there would otherwise be ever more.
    pub async fn delete_object(&self, name: &str) -> anyhow::Result<()> {
        if let Err(error) = self.objects().await?.delete(name).await {
            tracing::debug!(name, %error, "an object was already gone");
        }
        let stream = self
            .jetstream
            .get_stream_no_info(format!("OBJ_{OBJECTS}"))
            .await?;
        stream
            .purge()
            .filter(format!("$O.{OBJECTS}.M.{}", URL_SAFE.encode(name)))
            .await?;
        Ok(())
    }
}
