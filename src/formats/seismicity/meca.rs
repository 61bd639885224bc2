//! The tables of GMT's `meca`. A file does not say which convention it follows, so its rows must show it.

use super::{hypocentre, plane_mechanism, tensor_mechanism};
use crate::error::{Error, Result, bail, ensure};
use crate::formats::table::push_line;
use crate::formats::text::{Text, number};
use crate::geo::Position;
use crate::mechanism::{Axis, Matrix, Mechanism, MomentTensor, Plane, mw_of_moment};

/// A row's leading numbers, and the words after them.
fn split(line: &str) -> (Vec<f64>, Vec<&str>) {
    let words: Vec<&str> = line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
    let numbers: Vec<f64> = words.iter().map_while(|word| number(word)).collect();
    (numbers, words)
}

fn is_remark(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with(['#', '>'])
}

/// Global CMT's web search puts a line of column names above the rows, without a comment sign.
fn is_heading(line: &str) -> bool {
    line.trim_start().starts_with("lon lat")
}

pub fn is_meca(head: &str) -> bool {
    head.lines().find(|line| !is_remark(line) && !is_heading(line)).is_some_and(|line| split(line).0.len() >= 7)
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Convention {
    /// -Sa: strike, dip, rake, magnitude.
    Aki,
    /// -Sc: both planes, and the moment's mantissa and exponent in dyne cm.
    Planes,
    /// -Sm: Mrr to Mtp and an exponent, in dyne cm.
    Tensor,
    /// -Sx: value, azimuth and plunge of T, N and P, and an exponent.
    Axes,
}

impl Convention {
    /// With longitude, latitude and depth.
    fn columns(self) -> usize {
        [7, 11, 10, 13][self as usize]
    }

    /// Two more numbers may give a place on the map, and one more a title. Where the count leaves two conventions, the
    /// exponent and the right angles between planes or axes tell them apart.
    fn fits(self, numbers: &[f64]) -> bool {
        let is_exponent = |value: f64| value.fract() == 0.0 && (0.0..=40.0).contains(&value);
        let Some(0..=3) = numbers.len().checked_sub(self.columns()) else { return false };
        match (self, &numbers[3..]) {
            (Self::Aki, &[strike, dip, rake, _, x, y, _]) if Self::Tensor.fits(numbers) => {
                let placed = [x, y] == [0.0; 2] || (x - numbers[0]).hypot(y - numbers[1]) < 20.0;
                placed && dip > 10.0 && Plane::new(strike, dip, rake).is_ok()
            }
            (Self::Aki, values) => values[3].abs() < 10.0,
            (Self::Planes, &[s1, d1, r1, s2, d2, r2, _, exponent, ..]) => {
                let planes = Plane::new(s1, d1, r1).ok().zip(Plane::new(s2, d2, r2).ok());
                is_exponent(exponent)
                    && planes.is_some_and(|(a, b)| a.auxiliary().normal().dot(&b.normal()).abs() > 0.95)
            }
            (Self::Tensor, values) => is_exponent(values[6]),
            (_, values) => {
                is_exponent(values[9]) && {
                    let [t, n, p] = principal_axes(values).map(|axis| axis.1.vector());
                    t.cross(&n).dot(&p).abs() > 0.98
                }
            }
        }
    }

    fn mechanism(self, values: &[f64]) -> Result<Mechanism> {
        let unit = |exponent: f64| 10f64.powf(exponent - 7.0);
        match self {
            Self::Aki => Ok(plane_mechanism(Plane::new(values[0], values[1], values[2])?, Some(values[3]))),
            Self::Planes => {
                ensure!(values[6] > 0.0, "the moment's mantissa is {}, and must be positive", values[6]);
                let mw = mw_of_moment(values[6] * unit(values[7]));
                Ok(plane_mechanism(Plane::new(values[0], values[1], values[2])?, Some(mw)))
            }
            Self::Tensor => {
                tensor_mechanism(MomentTensor::from_rtp(std::array::from_fn(|i| values[i] * unit(values[6]))), None)
            }
            Self::Axes => {
                let dipole =
                    |(value, axis): (f64, Axis)| value * unit(values[9]) * axis.vector() * axis.vector().transpose();
                tensor_mechanism(
                    MomentTensor::from_matrix(&principal_axes(values).map(dipole).iter().sum::<Matrix>()),
                    None,
                )
            }
        }
    }
}

fn principal_axes(values: &[f64]) -> [(f64, Axis); 3] {
    [0, 3, 6].map(|at| (values[at], Axis { trend: values[at + 1], plunge: values[at + 2] }))
}

/// The convention is the one that most rows fit, and all must.
pub fn read(mut text: Text) -> Result<Vec<Mechanism>> {
    let path = text.path().to_owned();
    let mut rows = Vec::new();
    while let Some(line) = text.next_line()? {
        rows.extend((!is_remark(line.text) && !is_heading(line.text)).then(|| (line.number, line.text.to_owned())));
    }
    let fitting = |convention: &Convention| rows.iter().filter(|row| convention.fits(&split(&row.1).0)).count();
    let conventions = [Convention::Tensor, Convention::Aki, Convention::Planes, Convention::Axes];
    let convention = conventions.into_iter().max_by_key(fitting).expect("there are conventions");
    let flag = ["-Sa", "-Sc", "-Sm", "-Sx"][convention as usize];
    tracing::info!("{} is read as a GMT meca table in the convention {flag}", path.display());
    let row = |line: &str| {
        let (numbers, words) = split(line);
        let columns = convention.columns();
        if !convention.fits(&numbers) {
            bail!(
                "this is no row of GMT meca's -Sa, -Sc, -Sm or -Sx like the others; other tables need a row of column names"
            );
        }
        // Global CMT writes `X Y` for the place on the map.
        let placed = numbers.len() >= columns + 2 || words[columns..].starts_with(&["X", "Y"]);
        let name = words[columns + 2 * usize::from(placed)..].join(" ");
        let position = Some(hypocentre(numbers[1], numbers[0], Some(numbers[2]))?);
        Ok(Mechanism { name, position, ..convention.mechanism(&numbers[3..])? })
    };
    rows.iter().map(|(number, line)| row(line).map_err(|error| Error::at_line(&path, *number, error))).collect()
}

/// In the convention -Sm. Every mechanism needs a place and a size.
pub fn meca_table(mechanisms: &[Mechanism]) -> Result<String> {
    let placed =
        mechanisms.iter().map(|one| match one.position.filter(|at| at.depth_km.is_finite()).zip(one.moment()) {
            Some((at, _)) => Ok((one.name.as_str(), at, one.moment_tensor())),
            None => bail!("mechanism {} lacks a hypocentre or a magnitude, which a meca table needs", one.name),
        });
    Ok(meca_tensors(placed.collect::<Result<Vec<_>>>()?))
}

/// In the convention -Sm, which takes dyne cm.
pub fn meca_tensors<'a>(sources: impl IntoIterator<Item = (&'a str, Position, MomentTensor)>) -> String {
    let mut text = "# GMT meca -Sm: lon lat depth_km mrr mtt mpp mrt mrp mtp exponent_dyne_cm 0 0 name\n".to_owned();
    for (name, at, tensor) in sources {
        let exponent = tensor.moment().log10().floor().max(-7.0);
        let elements = tensor.rtp().map(|element| format!("{:.5}", element / 10f64.powf(exponent))).join(" ");
        let name = name.replace(char::is_control, " ");
        push_line!(text, "{} {} {} {elements} {} 0 0 {name}", at.longitude, at.latitude, at.depth_km, exponent + 7.0);
    }
    text
}
