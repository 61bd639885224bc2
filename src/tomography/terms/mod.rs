//! Data terms: the kinds of data in the joint system.
//!
//! A term knows its residuals with their weights, and the rays of which each of its rows is made. The parameter blocks
//! turn those rays into derivatives, so a new kind of data is one new file here.

mod differences;
mod picks;

pub use differences::{DifferenceFit, Differences, by_number};
pub use picks::{Picks, SourceFit, inverted, picks_with_rows};

use super::joint::DataRows;
use crate::catalog::Wave;
use crate::model::Mesh;
use crate::ray::{Arrival, PathPoint};
use crate::solve::LocalColumns;

/// A traced ray, whose time is added to a row's computed value or taken from it.
pub struct Ray<'a> {
    /// The number of its event in the input.
    pub event: usize,
    pub wave: Wave,
    pub arrival: Arrival,
    pub path: &'a [PathPoint],
    /// 1 or -1.
    pub sign: f64,
}

/// What this rank's rows of a term are on every mesh.
pub struct Data {
    pub weights: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The columns of the sources, if they are projected out of these rows.
    pub sources: Option<LocalColumns>,
}

/// One kind of data. Each rank holds some of its rows.
pub trait DataTerm {
    fn data(&self) -> Data;

    /// Replaces `rows` by the derivatives by the velocities of a mesh and by the corrections of so many stations.
    fn assemble(&self, mesh: &Mesh, stations: usize, rows: &mut DataRows);

    /// Passes the rays of one row after another to `visit`.
    fn visit_rays(&self, visit: &mut dyn FnMut(&[Ray]));
}
