//! The options in JSON Schema.

use serde_json::{Value as Json, json};

use crate::options::{Options, Shape};

impl Options {
    /// The JSON Schema of what can be deserialized into options. That of a model file is made from it.
    pub fn json_schema() -> String {
        let properties = Self::descriptions().into_iter().map(|option| {
            let mut property = property(&option.shape);
            property["description"] = option.help.into();
            (option.name.to_owned(), property)
        });
        let schema = json!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "type": "object",
            "properties": Json::Object(properties.collect()),
            "additionalProperties": false,
        });
        format!("{schema:#}")
    }
}

fn property(shape: &Shape) -> Json {
    match shape {
        Shape::Switch => json!({"type": "boolean"}),
        Shape::Number => json!({"type": "number"}),
        Shape::Whole => json!({"type": "integer"}),
        Shape::Text | Shape::Path => json!({"type": "string"}),
        Shape::Word(words) => json!({"enum": words}),
        Shape::Words(words) => json!({"type": "array", "items": {"enum": words}, "minItems": 1}),
        Shape::Range => {
            json!({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2})
        }
        Shape::Repeated => json!({"type": "array", "items": {"type": "string"}}),
    }
}
