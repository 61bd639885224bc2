//! Rows of named values, which are written alike as CSV and as JSON.

use serde_json::{Map, Value};

use crate::formats::table::{Name, push_line};

/// The first row has every column.
pub struct Records(pub Vec<Map<String, Value>>);

impl Records {
    pub fn csv(&self) -> String {
        let names: Vec<&str> = self.0.first().into_iter().flat_map(Map::keys).map(String::as_str).collect();
        let mut text = names.join(",") + "\n";
        for row in &self.0 {
            let cell = |name: &&str| match row.get(*name) {
                None | Some(Value::Null) => String::new(),
                Some(Value::String(words)) => Name(words).to_string(),
                Some(value) => value.to_string(),
            };
            push_line!(text, "{}", names.iter().map(cell).collect::<Vec<_>>().join(","));
        }
        text
    }
}

/// A number with so many decimals; null if there is none, or if it is not finite.
pub fn rounded(value: impl Into<Option<f64>>, decimals: i32) -> Value {
    value.into().map(|value| crate::stats::rounded(value, decimals)).into()
}
