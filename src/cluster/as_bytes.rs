//! Serialises a long vector of plain numbers as one copy of its memory, which is much faster than value by value. Use
//! it with `#[serde(with = "...")]` on fields that are sent between ranks.

use bytemuck::Pod;
use serde::{Deserialize, Deserializer, Serializer};

pub fn serialize<T: Pod, S: Serializer>(values: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytemuck::cast_slice(values))
}

pub fn deserialize<'de, T: Pod, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    Ok(<&[u8]>::deserialize(deserializer)?.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
}
