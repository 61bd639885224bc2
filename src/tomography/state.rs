//! What an inversion has found so far.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::relaxation::Progress;
use super::terms::DifferenceFit;
use crate::locate::{Fault, Misfit, Noise};
use crate::model::Mesh;
use crate::solve::Stop;

/// The changes in ln Vp at a mesh's nodes, then those in ln Vs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MeshModel {
    pub mesh: Mesh,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SolverReport {
    pub nodes: usize,
    pub iterations: usize,
    pub stop: Stop,
}

/// The fit after `iteration` updates of the model, with the events relocated in it, and the solves of the next update.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub iteration: usize,
    pub misfit: Misfit,
    /// Of the events that are kept out of the inversion.
    pub held_out: Option<Misfit>,
    pub differences: Option<DifferenceFit>,
    pub solver: Vec<SolverReport>,
    /// What that update did.
    #[serde(default)]
    pub progress: Option<Progress>,
}

/// With the events' statuses and hypocentres, all that the next iteration depends on. It is the same on every rank.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub noise: Noise,
    pub corrections: Vec<[f64; 2]>,
    /// What is wrong with some stations. The picks concerned are left out.
    pub faults: Vec<Fault>,
    /// Empty until the first iteration.
    pub meshes: Vec<MeshModel>,
    /// The totals of the other parameter blocks, by name: one list for each orientation, or one for all.
    pub blocks: BTreeMap<String, Vec<Vec<f64>>>,
    /// One step for each finished iteration.
    pub history: Vec<Step>,
}

impl State {
    /// Before the first iteration.
    pub fn new(noise: Noise, corrections: Vec<[f64; 2]>) -> Self {
        Self {
            noise,
            corrections,
            faults: Vec::new(),
            meshes: Vec::new(),
            blocks: BTreeMap::new(),
            history: Vec::new(),
        }
    }

    /// One list of a block's totals. They are zero until something has been added.
    pub fn totals(&self, block: &str, list: usize, width: usize) -> Vec<f64> {
        self.blocks.get(block).and_then(|lists| lists.get(list)).cloned().unwrap_or_else(|| vec![0.0; width])
    }

    /// The same, to add to. Lists must be asked for in their order.
    pub fn totals_mut(&mut self, block: &str, list: usize, width: usize) -> &mut [f64] {
        let lists = self.blocks.entry(block.to_owned()).or_default();
        lists.resize(lists.len().max(list + 1), vec![0.0; width]);
        &mut lists[list]
    }
}
