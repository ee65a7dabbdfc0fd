//! Observations in protobuf.
//!
//! They are read here and not by the generated code, which would allocate three strings for each
//! and refuse a whole batch for one bad element.

use std::borrow::Cow;

use crate::estimate::Rejection;
use crate::format::dialect::ends::End;
use crate::format::log::step::{Step, malformed};
use crate::format::log::unreadable::Unreadable;

// tests/proto.rs keeps this in step with the schema.
mod generated {
    include!("../../proto/observation.rs");
}
pub(crate) use generated::Observation;

pub(crate) const CONTENT_TYPE: &str = "application/x-protobuf";

enum Value<'a> {
    Whole(u64),
    Double(f64),
    Bytes(&'a [u8]),
    Other,
}

#[inline(always)]
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    if let [first @ 0..0x80, rest @ ..] = *bytes {
        *bytes = rest;
        return Some(u64::from(*first));
    }
    prost::encoding::decode_varint(bytes).ok()
}

/// The next field's number and value, or none if the bytes are not protobuf.
#[inline(always)]
fn field<'a>(bytes: &mut &'a [u8]) -> Option<(u64, Value<'a>)> {
    let key = varint(bytes).filter(|&key| key >= 8)?;
    let value = match key & 7 {
        0 => Value::Whole(varint(bytes)?),
        1 => Value::Double(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?)),
        2 => {
            let length = usize::try_from(varint(bytes)?).ok()?;
            Value::Bytes(bytes.split_off(..length)?)
        }
        5 => bytes.split_off(..4).map(|_| Value::Other)?,
        _ => return None,
    };
    Some((key >> 3, value))
}

/// An observation whose names are still bytes.
#[derive(Clone, Copy)]
pub(crate) struct Raw<'a> {
    pub names: [&'a [u8]; 3],
    pub law: &'a [u8],
    pub reward: Option<f64>,
    pub reward_variance: Option<f64>,
    pub count: u64,
    pub outcome: Option<usize>,
    pub epoch: Option<usize>,
    pub is_unlike: bool,
}

impl<'a> Raw<'a> {
    #[inline(always)]
    pub fn read(mut bytes: &'a [u8]) -> Option<Self> {
        let mut raw = Self {
            names: [&[]; 3],
            law: &[],
            reward: None,
            reward_variance: None,
            count: 1,
            outcome: None,
            epoch: None,
            is_unlike: false,
        };
        let mut cost = None;
        let position = |number: u64| Some(usize::try_from(number).unwrap_or(usize::MAX));
        while !bytes.is_empty() {
            match field(&mut bytes)? {
                (1, Value::Bytes(name)) => raw.names[0] = name,
                (2, Value::Bytes(name)) => raw.names[1] = name,
                (3, Value::Bytes(name)) => raw.names[2] = name,
                (4, Value::Double(reward)) => raw.reward = Some(reward),
                (5, Value::Whole(count)) => raw.count = count,
                (6, Value::Whole(outcome)) => raw.outcome = position(outcome),
                (7, Value::Whole(epoch)) => raw.epoch = position(epoch),
                (8, Value::Bytes(name)) => raw.law = name,
                (9, Value::Double(variance)) => raw.reward_variance = Some(variance),
                (10, Value::Double(amount)) => cost = Some(amount),
                (11, Value::Whole(truth)) => raw.is_unlike = truth != 0,
                (1..=7, _) => return None,
                _ => {}
            }
        }
        raw.reward = raw.reward.or(cost.map(|cost| 0.0 - cost));
        Some(raw)
    }

    pub fn is_draw(&self) -> bool {
        self.names[0].is_empty() && !self.law.is_empty()
    }

    pub fn step(&self) -> Result<Step<'a>, Unreadable> {
        self.whole_step().map_err(|rejection| {
            let [state, action, _] = self.names.map(text_of);
            Unreadable::new(rejection, state, action, Some(self.count))
        })
    }

    fn whole_step(&self) -> Result<Step<'a>, Rejection> {
        let law = text_of(self.law).filter(|_| self.is_draw());
        let name = |index: usize, field: &str| match text_of(self.names[index]) {
            _ if law.is_some() => Ok(Cow::Borrowed("")),
            Some(name) => Ok(Cow::Borrowed(name)),
            None => Err(malformed(format_args!("{field} is missing or not UTF-8"))),
        };

        Ok(Step {
            law: law.map(Cow::Borrowed),
            reward_variance: self.reward_variance,
            state: name(0, "state")?,
            action: name(1, "action")?,
            next_state: name(2, "next_state")?,
            reward: self.reward,
            count: self.count,
            has_count: self.count != 1,
            outcome: self.outcome,
            epoch: self.epoch,
            end: End::No,
            is_unlike: self.is_unlike,
            faults: Vec::new(),
        })
    }
}

fn text_of(name: &[u8]) -> Option<&str> {
    str::from_utf8(name).ok().filter(|name| !name.is_empty())
}

/// For an observation that is cut short or has a field of the wrong type: what stands before the
/// fault.
#[cold]
pub(crate) fn unreadable(rejection: Rejection, mut bytes: &[u8]) -> Unreadable {
    let mut state = None;
    let mut action = None;
    let mut law = None;
    while let Some(field) = field(&mut bytes) {
        match field {
            (1, Value::Bytes(name)) => state = text_of(name),
            (2, Value::Bytes(name)) => action = text_of(name),
            (8, Value::Bytes(name)) => law = text_of(name),
            _ => {}
        }
    }
    Unreadable::new(rejection, state, action, None).of_law(law.filter(|_| state.is_none()))
}

/// For the rest of a batch, from the place at which it breaks off.
#[cold]
pub(crate) fn unreadable_rest(batch: &[u8], offset: usize) -> Unreadable {
    let mut element = batch.get(offset..).unwrap_or_default();
    // Pass over its key and its length.
    for _ in 0..2 {
        varint(&mut element);
    }
    let rejection = malformed(format_args!("not a protobuf Batch from byte {offset} on"));
    unreadable(rejection, element)
}

/// The encoded observations of a batch. Where the batch itself breaks off, the last item is that
/// offset.
pub(crate) struct Elements<'a> {
    length: usize,
    rest: &'a [u8],
}

impl<'a> Elements<'a> {
    pub fn of(batch: &'a [u8]) -> Self {
        Self {
            length: batch.len(),
            rest: batch,
        }
    }

    /// Takes elements for as long as they are of the usual form and `find` knows them. Returns how
    /// many it found.
    #[inline(always)]
    pub fn skim<T>(&mut self, found: &mut [T], find: impl Fn(&[u8]) -> Option<T>) -> usize {
        // Field 1, of bytes.
        const KEY: u8 = 1 << 3 | 2;
        let (mut rest, mut count) = (self.rest, 0);
        while count < found.len()
            && let [KEY, length @ 0..0x80, tail @ ..] = rest
            && let Some((element, after)) = tail.split_at_checked(usize::from(*length))
            && let Some(item) = find(element)
        {
            found[count] = item;
            (rest, count) = (after, count + 1);
        }
        self.rest = rest;
        count
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = Result<&'a [u8], usize>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let offset = self.length - self.rest.len();
            match field(&mut self.rest) {
                Some((1, Value::Bytes(inner))) => return Some(Ok(inner)),
                Some((2.., _)) => {}
                _ => {
                    self.rest = &[];
                    return Some(Err(offset));
                }
            }
        }
        None
    }
}

/// Adds an observation to an encoded batch.
pub(crate) fn append(batch: &mut Vec<u8>, observation: &Observation) {
    prost::encoding::message::encode(1, observation, batch);
}

impl From<Step<'_>> for Observation {
    fn from(step: Step<'_>) -> Self {
        Self {
            state: step.state.into_owned(),
            action: step.action.into_owned(),
            next_state: step.next_state.into_owned(),
            law: step.law.map(Cow::into_owned),
            reward: step.reward,
            cost: None,
            unlike: step.is_unlike,
            reward_variance: step.reward_variance,
            count: (step.count != 1).then_some(step.count),
            outcome: step.outcome.map(|outcome| outcome as u64),
            epoch: step.epoch.map(|epoch| epoch as u64),
        }
    }
}

impl Observation {
    /// Stands in for a row that could not be read: it has no successor or outcome, so the service
    /// rejects it in turn.
    pub fn stand_ins(unreadable: Unreadable) -> Vec<Self> {
        let count = (unreadable.count != 1).then_some(unreadable.count);
        let blank = Self {
            count,
            ..Self::default()
        };
        let steps = unreadable.pairs.into_iter().map(|[state, action]| Self {
            state,
            action,
            ..blank.clone()
        });
        let draws = unreadable.laws.into_iter().map(|law| Self {
            law: Some(law),
            ..blank.clone()
        });
        let mut stand_ins: Vec<Self> = steps.chain(draws).collect();
        if stand_ins.is_empty() {
            stand_ins.push(blank);
        }
        stand_ins
    }
}
