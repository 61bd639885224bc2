//! A 3-D model as its file gives it, and the volume that it makes over a 1-D model.

use ndarray::{Array3, Axis};

use super::Axes;
use crate::catalog::Wave;
use crate::error::{Result, bail, ensure};
use crate::model::{Profile, ProfileRow, Topography, Volume};
use crate::stats::mean;

#[derive(Debug, Clone)]
pub struct Cube {
    /// As in [`Volume`].
    pub axes: Axes<3>,
    /// For P and S, at least one of them: km/s, or per cent if `is_relative`. NaN where the file has no value.
    values: [Option<Array3<f32>>; 2],
    pub is_relative: bool,
    /// The depth of its Moho, if the file gives that.
    pub moho: Option<Box<Topography>>,
}

impl Cube {
    /// `values` have depth fastest and longitude slowest. A velocity of 0, as in water or air, is no value.
    pub fn new(axes: Axes<3>, mut values: [Option<Vec<f32>>; 2], is_relative: bool) -> Result<Self> {
        ensure!(values.iter().any(Option::is_some), "the model has neither `vp` nor `vs`");
        let [top, bottom] = [axes[2][0], axes[2][axes[2].len() - 1]];
        ensure!(
            top >= -10.0 && bottom <= 6400.0,
            "depths of {top} to {bottom} are outside -10 to 6400: give km below sea level"
        );
        for value in values.iter_mut().flatten().flatten().filter(|value| !value.is_nan()) {
            match is_relative {
                true => ensure!((-90.0..=300.0).contains(value), "a change of {value} is outside -90 to 300 per cent"),
                false if *value == 0.0 => *value = f32::NAN,
                false => {
                    ensure!((0.02..=15.0).contains(value), "a velocity of {value} is outside 0.02 to 15: give km/s")
                }
            }
        }
        if let ([Some(vp), Some(vs)], false) = (&values, is_relative) {
            ensure!(!vp.iter().zip(vs).any(|(vp, vs)| vs >= vp), "Vs is not below Vp everywhere: are they swapped?");
        }
        let shape = axes.each_ref().map(Vec::len);
        let on_axes = |values| Array3::from_shape_vec(shape, values).expect("the model has one value at each node");
        Ok(Self { axes, values: values.map(|values| values.map(on_axes)), is_relative, moho: None })
    }

    /// The mean velocities at each depth. `vp_vs` gives the one that the file lacks.
    pub fn mean_profile(&self, vp_vs: Option<f64>) -> Result<Profile> {
        ensure!(
            !self.is_relative,
            "it holds changes in per cent: give it with --model-3d, and the 1-D model with --model"
        );
        let depths = &self.axes[2];
        let mut rows = Vec::new();
        for (level, &depth_km) in depths.iter().enumerate() {
            let at_level = |values: &Array3<f32>| {
                mean(values.index_axis(Axis(2), level).iter().filter(|v| !v.is_nan()).map(|&v| f64::from(v)))
            };
            let (vp, vs) = match (self.values.each_ref().map(|values| values.as_ref().map(at_level)), vp_vs) {
                ([Some(vp), Some(vs)], _) => (vp, vs),
                ([Some(vp), None], Some(ratio)) => (vp, vp.map(|vp| vp / ratio)),
                ([None, Some(vs)], Some(ratio)) => (vs.map(|vs| vs * ratio), vs),
                _ => bail!("it has only one of Vp and Vs: give --vp-vs"),
            };
            rows.extend(vp.zip(vs).map(|(vp, vs)| ProfileRow { depth_km, vp, vs }));
        }
        Profile::new(rows)
    }

    /// A wave that the file lacks changes as the other does, and nodes without a value do not change.
    pub fn over(self, profile: &Profile) -> Volume {
        let empty = self.values.iter().flatten().flatten().filter(|value| value.is_nan()).count();
        if empty > 0 {
            tracing::warn!("{empty} values of the 3-D model are missing; the 1-D model stands in for them");
        }
        let [p, s] = Wave::BOTH.map(|wave| {
            let reference: Vec<f32> = self.axes[2].iter().map(|&depth| profile.velocity(wave, depth) as f32).collect();
            let anomaly = |value: f32, reference: f32| match value {
                _ if value.is_nan() => 0.0,
                _ if self.is_relative => value / 100.0,
                _ => value / reference - 1.0,
            };
            self.values[wave]
                .as_ref()
                .map(|values| Array3::from_shape_fn(values.dim(), |(i, j, k)| anomaly(values[[i, j, k]], reference[k])))
        });
        let anomalies = match (p, s) {
            (Some(p), Some(s)) => [p, s],
            (p, s) => {
                tracing::warn!("the 3-D model has one of Vp and Vs; the other changes by the same percentage");
                let one = p.or(s).expect("a cube has values");
                [one.clone(), one]
            }
        };
        Volume { axes: self.axes, anomalies }
    }
}
