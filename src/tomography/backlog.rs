//! Rows for an observer, where the solver holds its matrices in another form.
//!
//! Nothing in the iteration depends on them, so they are the work that a rank does when it would wait for others. An
//! event's rows are made for all meshes at once, which makes it worth sending to another rank.

use std::borrow::Cow;

use super::assemble::Assembler;
use super::inversion::MeshModel;
use super::joint::inverted;
use super::observer::{Matrices, Observer};
use crate::cluster::World;
use crate::locate::Quake;
use crate::solve::{Compressed, Rows};

/// So many events' rows still fit into the cache.
const MOST_EVENTS_LENT: usize = 8;

pub struct Backlog<'a> {
    quakes: Vec<&'a Quake>,
    done: usize,
    meshes: Vec<(Assembler, Rows)>,
}

impl<'a> Backlog<'a> {
    pub fn new(matrices: &Matrices<'a>, meshes: &[MeshModel]) -> Self {
        let meshes = meshes.iter().zip(&matrices.widths);
        Self {
            quakes: inverted(matrices.quakes).collect(),
            done: 0,
            meshes: meshes.map(|(model, &width)| (Assembler::new(&model.mesh), Rows::new(width))).collect(),
        }
    }

    /// Does the next event, if one is left.
    pub fn advance(&mut self, observer: &mut dyn Observer) -> bool {
        let Some(quake) = self.quakes.get(self.done) else { return false };
        pass_on(rows_of(quake, &mut self.meshes), observer);
        self.done += 1;
        true
    }

    /// Collective: does what is due before the solve on one mesh. An equal part falls due before each, so that a
    /// disk can write while the solver runs.
    pub fn catch_up(&mut self, world: &World, orientation: usize, observer: &mut dyn Observer) {
        world.until_all_come(|| self.advance(observer));
        let due = self.done.max(self.quakes.len() * (orientation + 1) / self.meshes.len());
        let jobs = self.quakes[self.done..due].iter().map(|&quake| Cow::Borrowed(quake));
        world.with_partner(
            (jobs, MOST_EVENTS_LENT),
            |quake| rows_of(&quake, &mut self.meshes),
            |rows| pass_on(rows, observer),
        );
        self.done = due;
    }
}

fn rows_of(quake: &Quake, meshes: &mut [(Assembler, Rows)]) -> Vec<Compressed> {
    let on_mesh = |(assembler, rows): &mut (Assembler, Rows)| {
        rows.reset(rows.width());
        assembler.add_event(quake, rows, |_, _| ());
        rows.compress(0..rows.count())
    };
    meshes.iter_mut().map(on_mesh).collect()
}

fn pass_on(rows: Vec<Compressed>, observer: &mut dyn Observer) {
    rows.iter().enumerate().for_each(|(orientation, rows)| observer.rows(orientation, rows));
}
