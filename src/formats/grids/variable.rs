//! A variable of a NetCDF file, in the classic format or in NetCDF-4.

use std::collections::HashMap;

use crate::error::Result;

pub struct Variable<'a> {
    pub name: String,
    pub dimensions: Vec<String>,
    pub shape: Vec<usize>,
    /// As text; of numbers, the first.
    pub attributes: HashMap<String, String>,
    /// The stored values, with the last dimension fastest.
    pub read: Box<dyn Fn() -> Result<Vec<f64>> + 'a>,
}
