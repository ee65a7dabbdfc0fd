//! Definitions and snapshots, which can be far larger than a message.
//!
//! They are in the format of the NATS object store: chunks under one subject, and then a
//! description. The library's reader leaves a consumer behind, of which a stream allows few. Its
//! writer gives the chunks a random subject, which is lost if it fails. So here they are read one
//! by one, and named after their object.

use std::collections::{HashMap, HashSet};

use anyhow::Context;
use async_nats::jetstream::object_store::ObjectInfo;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use bytes::Bytes;
use sha2::{Digest, Sha256};

use super::api::{Lookup, gettable_bytes};
use super::names::{OBJECT_STREAM, OBJECTS};
use super::store::{Store, subjects};

const CHUNK_BYTES: usize = 512 * 1024;

/// The chunks of an object that has no description: it is being written, or that has failed.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Unfinished {
    id: String,
    chunks: usize,
}

fn description_subject(name: &str) -> String {
    format!("$O.{OBJECTS}.M.{}", URL_SAFE.encode(name))
}

/// The id in the subject of an object's chunks.
fn id_of(name: &str) -> String {
    name.replace('/', ".")
}

/// None if the id, which may come from a damaged record, could match the chunks of other objects.
fn chunk_subject(id: &str) -> Option<String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let is_word = |token: &str| !token.is_empty() && token.bytes().all(is_plain);
    let is_literal = id.split('.').all(is_word);
    is_literal.then(|| format!("$O.{OBJECTS}.C.{id}"))
}

fn digest(hash: Sha256) -> String {
    format!("SHA-256={}", URL_SAFE.encode(hash.finalize()))
}

impl Store {
    /// Stores the bytes under a new name in a folder. If that fails, what was written of them is
    /// removed.
    pub async fn put_object(&self, folder: &str, bytes: &[u8]) -> anyhow::Result<String> {
        let name = format!("{folder}/{:016x}", rand::random::<u64>());
        if let Err(error) = self.write_object(&name, bytes).await {
            // If this fails too, the janitor finds the chunks.
            _ = self.delete_object(&name).await;
            return Err(error.context(format!("cannot store {name}")));
        }
        Ok(name)
    }

    async fn write_object(&self, name: &str, bytes: &[u8]) -> anyhow::Result<()> {
        let id = id_of(name);
        let subject = chunk_subject(&id).context("its name is not valid")?;
        let chunk_bytes = gettable_bytes(self.client.max_payload()).clamp(1, CHUNK_BYTES);
        let mut hash = Sha256::new();
        for chunk in bytes.chunks(chunk_bytes) {
            hash.update(chunk);
            self.put(subject.clone(), Bytes::copy_from_slice(chunk))
                .await?;
        }
        let description = serde_json::json!({
            "name": name,
            "bucket": OBJECTS,
            "nuid": id,
            "size": bytes.len(),
            "chunks": bytes.len().div_ceil(chunk_bytes),
            "digest": digest(hash),
            "options": {"max_chunk_size": chunk_bytes},
        });
        let description = Bytes::from(description.to_string());
        self.put(description_subject(name), description).await?;
        Ok(())
    }

    /// With the sequence at which it was written. None if it is gone or damaged.
    async fn describe_object(&self, name: &str) -> anyhow::Result<Option<(ObjectInfo, u64)>> {
        let subject = description_subject(name);
        let message = self.get(OBJECT_STREAM, Lookup::Last(&subject)).await?;
        Ok(message.and_then(|message| {
            let description: ObjectInfo = serde_json::from_slice(&message.payload).ok()?;
            (!description.deleted).then_some((description, message.position.sequence))
        }))
    }

    /// None if it is gone or damaged. An error may pass.
    pub async fn get_object(&self, name: &str) -> anyhow::Result<Option<Vec<u8>>> {
        let Some((description, _)) = self.describe_object(name).await? else {
            return Ok(None);
        };
        let Some(subject) = chunk_subject(&description.nuid) else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        let mut hash = Sha256::new();
        let mut sequence = 0;
        for _ in 0..description.chunks {
            let next = Lookup::After(sequence, &subject);
            let chunk = self.get(OBJECT_STREAM, next).await;
            let Some(chunk) = chunk.with_context(|| format!("cannot read {name}"))? else {
                return Ok(None);
            };
            hash.update(&chunk.payload);
            bytes.extend_from_slice(&chunk.payload);
            sequence = chunk.position.sequence;
        }
        Ok((description.digest == Some(digest(hash))).then_some(bytes))
    }

    /// The names of all finished objects that start with a prefix. It lists the whole store.
    pub async fn object_names(&self, prefix: &str) -> anyhow::Result<Vec<String>> {
        let subjects = subjects(&self.objects, &format!("$O.{OBJECTS}.M.*")).await?;
        let names = subjects.iter().filter_map(|(subject, _)| {
            String::from_utf8(URL_SAFE.decode(subject.rsplit('.').next()?).ok()?).ok()
        });
        Ok(names.filter(|name| name.starts_with(prefix)).collect())
    }

    /// The finished objects of a folder, the latest first. It lists the whole store.
    pub async fn objects_by_age(&self, folder: &str) -> anyhow::Result<Vec<String>> {
        let mut objects = Vec::new();
        for name in self.object_names(&format!("{folder}/")).await? {
            if let Some((_, sequence)) = self.describe_object(&name).await? {
                objects.push((sequence, name));
            }
        }
        objects.sort();
        Ok(objects.into_iter().rev().map(|(_, name)| name).collect())
    }

    /// The objects of a folder, finished or not, at the cost of that folder alone. It misses those
    /// whose chunks have a random subject, as earlier releases and other clients write them.
    pub async fn objects_in(&self, folder: &str) -> anyhow::Result<Vec<String>> {
        let prefix = chunk_subject(&id_of(folder)).context("the folder's name is not valid")?;
        let subjects = subjects(&self.objects, &format!("{prefix}.*")).await?;
        let name = |(subject, _): (String, _)| format!("{folder}/{}", &subject[prefix.len() + 1..]);
        Ok(subjects.into_iter().map(name).collect())
    }

    pub async fn unfinished_objects(&self) -> anyhow::Result<HashSet<Unfinished>> {
        let prefix = format!("$O.{OBJECTS}.C.");
        let mut chunks = HashMap::new();
        for (subject, count) in subjects(&self.objects, &format!("{prefix}>")).await? {
            chunks.insert(subject[prefix.len()..].to_owned(), count);
        }
        for name in self.object_names("").await? {
            if chunks.remove(&id_of(&name)).is_none()
                && let Some((description, _)) = self.describe_object(&name).await?
            {
                chunks.remove(&description.nuid);
            }
        }
        let unfinished = |(id, chunks)| Unfinished { id, chunks };
        Ok(chunks.into_iter().map(unfinished).collect())
    }

    pub async fn delete_unfinished(&self, object: &Unfinished) -> anyhow::Result<()> {
        self.delete_chunks(&object.id).await
    }

    /// Finished or not. It writes nothing, so it works in a store that is full.
    pub async fn delete_object(&self, name: &str) -> anyhow::Result<()> {
        let id = match self.describe_object(name).await? {
            Some((description, _)) => description.nuid,
            None => id_of(name),
        };
        let subject = description_subject(name);
        self.objects.purge().filter(subject).await?;
        self.delete_chunks(&id).await
    }

    async fn delete_chunks(&self, id: &str) -> anyhow::Result<()> {
        if let Some(subject) = chunk_subject(id) {
            self.objects.purge().filter(subject).await?;
        }
        Ok(())
    }
}
