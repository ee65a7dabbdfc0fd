//! The rows of a Parquet file.

use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::{Type, TypePtr};

use super::foreign::{cause, parsed};
use super::grid::Grid;
use super::packing::past_limit;
use super::rows::{Cell, Rows};
use super::time::DAY;
use crate::limits;

struct Records {
    records: Option<RowIter<'static>>,
    schema: Type,
    /// The columns that are read, by their places in the file.
    selected: Vec<usize>,
    fields: Vec<(String, Field)>,
    number: u64,
}

pub(super) fn open(name: &str, bytes: Vec<u8>) -> Result<Grid, String> {
    parsed(|| {
        let reader = SerializedFileReader::new(bytes::Bytes::from(bytes))
            .map_err(|error| format!("it is a damaged Parquet file: {}", cause(error)))?;
        let groups = reader.metadata().row_groups();
        let chunks = groups.iter().flat_map(|group| group.columns());
        for chunk in chunks.clone() {
            let codec = match chunk.compression() {
                Compression::BROTLI(_) => "Brotli",
                Compression::LZO => "LZO",
                _ => continue,
            };
            return Err(format!(
                "it is compressed with {codec}; save it with Snappy, zstd, gzip or LZ4"
            ));
        }
        // A run of equal values takes next to no room, so each counts as a byte at least.
        let sizes = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()) as u64);
        let rows = groups.iter().map(|group| group.num_rows() as u64);
        if sizes.chain(rows).fold(0, u64::saturating_add) > limits::UNPACKED_BYTES {
            return Err(past_limit(limits::UNPACKED_BYTES));
        }
        let schema = reader.metadata().file_metadata().schema().clone();
        let columns = schema.get_fields().iter();
        let headers: Vec<String> = columns.map(|it| it.name().to_owned()).collect();
        let records = Records {
            records: Some(RowIter::from_file_into(Box::new(reader))),
            schema,
            selected: (0..headers.len()).collect(),
            fields: Vec::new(),
            number: 0,
        };
        Ok(Grid::typed(name.to_owned(), headers, Box::new(records)))
    })
}

fn is_in_nanoseconds(column: &TypePtr) -> bool {
    let kind = column.get_basic_info().logical_type_ref();
    matches!(kind, Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS)
}

/// None for a value that has no cell of its own type.
fn cell_of(field: &Field) -> Option<Cell<'_>> {
    Some(match *field {
        Field::Null => Cell::Empty,
        Field::Bool(truth) => Cell::Truth(truth),
        Field::Byte(integer) => Cell::Integer(integer.into()),
        Field::Short(integer) => Cell::Integer(integer.into()),
        Field::Int(integer) => Cell::Integer(integer.into()),
        Field::Long(integer) => Cell::Integer(integer),
        Field::UByte(integer) => Cell::Integer(integer.into()),
        Field::UShort(integer) => Cell::Integer(integer.into()),
        Field::UInt(integer) => Cell::Integer(integer.into()),
        Field::ULong(integer) => Cell::Integer(integer.try_into().ok()?),
        Field::Double(number) => Cell::Number(number),
        Field::Str(ref text) => Cell::Text(text),
        Field::Bytes(ref bytes) => Cell::Text(bytes.as_utf8().ok()?),
        Field::Date(days) => Cell::Date(f64::from(days) * DAY),
        Field::TimeMillis(time) => Cell::Date(f64::from(time) / 1e3),
        Field::TimestampMillis(time) => Cell::Date(time as f64 / 1e3),
        Field::TimeMicros(time) | Field::TimestampMicros(time) => Cell::Date(time as f64 / 1e6),
        _ => return None,
    })
}

/// A list or a struct is spelled as a tuple, and a short float as the decimal that it was meant as.
fn spelled(field: &Field) -> String {
    let tuple = |parts: Vec<String>| format!("({})", parts.join(", "));
    match (cell_of(field), field) {
        (Some(cell), _) => cell.to_string(),
        (_, Field::Float(number)) if number.is_nan() => String::new(),
        (_, Field::Float(number)) => number.to_string(),
        (_, Field::Float16(number)) if number.is_nan() => String::new(),
        // With no decimals it is printed with a bare point.
        (_, Field::Decimal(_)) => field.to_string().trim_end_matches('.').to_owned(),
        (_, Field::ListInternal(list)) => tuple(list.elements().iter().map(spelled).collect()),
        (_, Field::Group(row)) => tuple(row.get_column_iter().map(|(_, it)| spelled(it)).collect()),
        _ => field.to_string(),
    }
}

impl Rows for Records {
    fn select(&mut self, places: &[usize]) -> Result<(), String> {
        if places.is_empty() {
            return Ok(());
        }
        self.selected.retain(|place| places.contains(place));
        let all = self.schema.get_fields();
        let columns = self.selected.iter().map(|&place| Arc::clone(&all[place]));
        let group = Type::group_type_builder(self.schema.name()).with_fields(columns.collect());
        let projection = group.build().map_err(cause)?;
        if let Some(records) = self.records.take() {
            self.records = Some(parsed(|| records.project(Some(projection)).map_err(cause))?);
        }
        Ok(())
    }

    fn advance(&mut self) -> Result<bool, String> {
        self.number += 1;
        parsed(|| {
            let Some(record) = self.records.as_mut().and_then(Iterator::next) else {
                return Ok(false);
            };
            self.fields = record.map_err(cause)?.into_columns();
            for ((_, field), &place) in self.fields.iter_mut().zip(&self.selected) {
                match *field {
                    Field::Long(time) if is_in_nanoseconds(&self.schema.get_fields()[place]) => {
                        *field = Field::TimestampMicros(time / 1000);
                    }
                    _ if cell_of(field).is_none() => *field = Field::Str(spelled(field)),
                    _ => {}
                }
            }
            Ok(true)
        })
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        let index = self.selected.binary_search(&place).ok();
        let field = index.and_then(|index| self.fields.get(index));
        let cell = field.and_then(|(_, field)| cell_of(field));
        cell.unwrap_or_default()
    }

    fn number(&self) -> u64 {
        self.number
    }
}
