//! A whole JSON document.

use std::io::Read;

use serde_json::Value;

use super::text::Text;
use crate::error::{InFile, Result, ensure};

const LARGEST_BYTES: u64 = 1 << 28;

/// Services send a document on one line, however long, so it is not read by lines.
pub fn document(text: Text) -> Result<Value> {
    let path = text.path().to_owned();
    let mut content = Vec::new();
    text.into_bytes().0.take(LARGEST_BYTES + 1).read_to_end(&mut content).in_file(&path)?;
    ensure!(content.len() as u64 <= LARGEST_BYTES, "{}: JSON is past the limit of 256 MiB: use CSV", path.display());
    serde_json::from_str(&String::from_utf8_lossy(&content)).in_file(&path)
}
