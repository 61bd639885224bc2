//! The job of `anatomo surface dispersion`: the dispersion curves and kernels of a 1-D model.

use std::hint::black_box;
use std::path::{Path, PathBuf};

use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::surface::{read_layers, tables};
use crate::store::write_file;
use crate::surface::dispersion::{Earth, Mode, Polarisation, Shape, check_period, curve, group_kernel};
use crate::workflow::console::Console;

/// The most periods times layers.
const MOST_VALUES: usize = 5_000_000;

/// The model and the periods.
pub struct Job {
    /// 1-D model with vp, vs and density, or ak135 or iasp91; a top layer with a vs of 0 is water.
    pub model: PathBuf,
    /// In s, separated by commas.
    pub periods: Vec<f64>,
    /// Take the Earth as flat instead of spherical.
    pub flat: bool,
    /// Write each layer's sensitivity kernels to this new CSV file.
    pub kernels: Option<PathBuf>,
    /// Draw the curves and kernels in this new SVG or PNG file.
    pub figure: Option<PathBuf>,
    /// Compute the curves this many times, to time them.
    pub repeat: u32,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            self.periods.iter().try_for_each(|&period_s| check_period(period_s))?;
            for path in self.kernels.iter().chain(&self.figure) {
                ensure!(!path.exists(), "{} is there already: choose another name", path.display());
            }
            let earth = read_layers(&self.model)?;
            ensure!(
                self.periods.len() * earth.layers().len() <= MOST_VALUES,
                "the periods times the layers are past the limit of {MOST_VALUES}"
            );
            let compute = || Polarisation::BOTH.map(|wave| curve(black_box(&earth), wave, self.shape(), &self.periods));
            (1..self.repeat).for_each(|_| drop(black_box(compute())));
            let curves = compute();
            for (wave, modes) in Polarisation::BOTH.iter().zip(&curves) {
                let missing = modes.iter().filter(|mode| mode.is_none()).count();
                if missing > 0 {
                    let name = wave.name();
                    tracing::warn!(
                        "at {missing} periods no {name} wave is slower than the half-space's Vs, so none is guided"
                    );
                }
            }
            self.figure.iter().try_for_each(|path| self.draw(path, &earth, &curves))?;
            self.kernels.iter().try_for_each(|path| write_file(path, self.kernels(&earth, &curves)))?;
            Ok(tables::dispersion(&self.periods, &curves))
        })
    }

    fn shape(&self) -> Shape {
        if self.flat { Shape::Flat } else { Shape::Sphere }
    }

    fn kernels(&self, earth: &Earth, curves: &[Vec<Option<Mode>>; 2]) -> String {
        let all = Polarisation::BOTH.into_iter().zip(curves).flat_map(|(polarisation, modes)| {
            self.periods.iter().zip(modes).filter_map(move |(&period_s, mode)| {
                let group = group_kernel(earth, polarisation, self.shape(), period_s)?;
                Some(tables::Kernels { period_s, polarisation, phase: &mode.as_ref()?.kernel, group })
            })
        });
        tables::kernels(earth, all)
    }

    fn draw(&self, path: &Path, earth: &Earth, curves: &[Vec<Option<Mode>>; 2]) -> Result<()> {
        let figure = crate::report::surface::dispersion(earth, &self.periods, curves);
        let is = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        ensure!(is("svg") || is("png"), "{}: a figure's name must end in .svg or .png", path.display());
        write_file(path, if is("png") { figure.png(200.0)? } else { figure.svg().into_bytes() })
    }
}
