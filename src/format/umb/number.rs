//! The types of probabilities and rewards: doubles, rationals, and intervals of either.

use anyhow::{Result, bail, ensure};

/// A rational may be of any multiple of 128 bits. The limit keeps a file's size within a `u64`.
const MOST_BITS: u64 = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct NumberType {
    is_rational: bool,
    pub is_interval: bool,
    pub bytes: usize,
}

impl NumberType {
    pub fn new(name: &str, bits: Option<u64>) -> Result<Self> {
        let (is_rational, is_interval, usual_bits) = match name {
            "double" => (false, false, 64),
            "double-interval" => (false, true, 128),
            "rational" => (true, false, 128),
            "rational-interval" => (true, true, 256),
            _ => bail!(
                "the type {} is not read; use double, rational, or an interval of either",
                crate::Key::Name(name)
            ),
        };
        let bits = bits.unwrap_or(usual_bits);
        let is_wider =
            is_rational && bits.is_multiple_of(usual_bits) && (1..=MOST_BITS).contains(&bits);
        ensure!(
            bits == usual_bits || is_wider,
            "a {name} cannot have {bits} bits"
        );
        Ok(Self {
            is_rational,
            is_interval,
            bytes: bits as usize / 8,
        })
    }

    /// The two ends of a value, which are equal for a number. Those of an interval are rounded
    /// outwards.
    ///
    /// A denominator of 0 gives NaN, which no model takes.
    #[inline]
    pub fn decode(self, bytes: &[u8]) -> [f64; 2] {
        let (first, second) = bytes.split_at(self.bytes / 2);
        match (self.is_rational, self.is_interval) {
            (false, false) => [double(bytes); 2],
            (false, true) => [double(first), double(second)],
            (true, false) => [rational(bytes).0; 2],
            // A known reward must not turn into an interval.
            (true, true) if first == second => [rational(first).0; 2],
            (true, true) => {
                let ((low, below), (high, above)) = (rational(first), rational(second));
                [low - below, high + above]
            }
        }
    }
}

#[inline]
fn double(bytes: &[u8]) -> f64 {
    bytes.try_into().map_or(f64::NAN, f64::from_le_bytes)
}

/// A signed numerator over an unsigned denominator, and a bound on the error of the quotient.
fn rational(bytes: &[u8]) -> (f64, f64) {
    let (numerator, denominator) = bytes.split_at(bytes.len() / 2);
    let is_negative = numerator.last().is_some_and(|byte| byte & 0x80 != 0);
    let numerator = Leading::of(numerator, is_negative);
    let denominator = Leading::of(denominator, false);
    if denominator.digits == 0.0 {
        return (f64::NAN, 0.0);
    }
    let quotient = numerator.digits / denominator.digits;
    let remainder = quotient.mul_add(denominator.digits, -numerator.digits);
    let value = quotient * 2f64.powi(numerator.exponent - denominator.exponent);
    // Each of the two integers is rounded once, then their quotient, then the end that is moved.
    let is_exact = numerator.is_exact && denominator.is_exact && remainder == 0.0;
    let error = if is_exact {
        0.0
    } else {
        (3.0 * f64::EPSILON * value.abs()).max(f64::MIN_POSITIVE)
    };
    (value, error)
}

/// An integer of any length, as its leading digits times a power of 2.
struct Leading {
    digits: f64,
    exponent: i32,
    is_exact: bool,
}

impl Leading {
    /// The bytes are little-endian, in two's complement.
    fn of(bytes: &[u8], is_negative: bool) -> Self {
        const KEPT_BYTES: usize = 15;
        let padding = if is_negative { 0xFF } else { 0 };
        let last = bytes.iter().rposition(|&byte| byte != padding);
        let end = last.map_or(0, |last| last + 1);
        let start = end.saturating_sub(KEPT_BYTES);
        let mut kept = [padding; 16];
        kept[..end - start].copy_from_slice(&bytes[start..end]);
        let whole = i128::from_le_bytes(kept);
        let digits = whole as f64;
        Self {
            digits,
            exponent: 8 * start as i32,
            is_exact: digits as i128 == whole && bytes[..start].iter().all(|&byte| byte == 0),
        }
    }
}
