//! 3-D models and topography from NetCDF, classic or version 4, by the CF conventions.

use std::io::Read;
use std::path::Path;

use super::variable::Variable;
use super::{Cube, Layout, classic, netcdf4, node_count};
use crate::catalog::LengthUnit;
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::format::Role;
use crate::formats::text::unpacked;

const VELOCITIES: [&[&str]; 2] = [&["vp", "vpv", "p_velocity", "v_p"], &["vs", "vsv", "s_velocity", "v_s"]];
const CHANGES: [&[&str]; 2] = [&["dvp_percent", "dvp"], &["dvs_percent", "dvs"]];
const HEIGHTS: &[&str] = &["elevation", "z", "topo", "topography", "altitude", "height", "band1"];
const MOHO: &[&str] = &["moho", "moho_km", "moho_depth", "moho_depth_km"];
const AXES: [&[&str]; 3] =
    [&["longitude", "lon", "x", "easting"], &["latitude", "lat", "y", "northing"], &["depth", "depth_km", "dep", "z"]];

impl Variable<'_> {
    fn is_named(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.name.eq_ignore_ascii_case(name))
    }

    fn text(&self, attribute: &str) -> String {
        self.attributes.get(attribute).map(|text| text.trim().to_lowercase()).unwrap_or_default()
    }

    fn length_unit(&self) -> Option<LengthUnit> {
        match &self.text("units")[..] {
            "m" | "meter" | "meters" | "metre" | "metres" => Some(LengthUnit::M),
            "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => Some(LengthUnit::Km),
            "ft" | "feet" => Some(LengthUnit::Ft),
            _ => None,
        }
    }

    /// Unpacked, times `factor`, and NaN where they are missing.
    fn values(&self, factor: f64) -> Result<Vec<f64>> {
        let number = |attribute: &str| self.text(attribute).parse::<f64>().ok();
        let missing = ["_FillValue", "missing_value"].map(|name| number(name).map(|value| value as f32));
        let scale = number("scale_factor").unwrap_or(1.0);
        let offset = number("add_offset").unwrap_or(0.0);
        let mut values = (self.read)()?;
        for value in &mut values {
            let is_missing = missing.contains(&Some(*value as f32)) || value.abs() > 1e30;
            *value = if is_missing { f64::NAN } else { (*value * scale + offset) * factor };
        }
        Ok(values)
    }
}

pub fn is_netcdf(path: &Path) -> bool {
    let mut start = [0; 4];
    let read = path.is_file() && unpacked(path).is_ok_and(|mut bytes| bytes.read_exact(&mut start).is_ok());
    read && matches!(&start, b"CDF\x01" | b"CDF\x02" | b"CDF\x05" | b"\x89HDF")
}

pub fn read_netcdf(role: Role, content: &mut Content) -> Result<()> {
    let path = content.path.clone();
    let mut bytes = Vec::new();
    let mut source = unpacked(&path)?;
    source.by_ref().take(4).read_to_end(&mut bytes).in_file(&path)?;
    if !bytes.starts_with(b"CDF") {
        return read_variables(netcdf4::variables(&path).in_file(&path)?, role, content);
    }
    source.read_to_end(&mut bytes).in_file(&path)?;
    read_classic(&bytes, role, content)
}

pub fn read_classic(bytes: &[u8], role: Role, content: &mut Content) -> Result<()> {
    read_variables(classic::variables(bytes).in_file(&content.path)?, role, content)
}

fn read_variables(variables: Vec<Variable>, role: Role, content: &mut Content) -> Result<()> {
    let path = content.path.clone();
    let of_rank = |rank: usize| variables.iter().filter(move |v| v.shape.iter().filter(|&&n| n > 1).count() == rank);
    let [velocities, changes] =
        [VELOCITIES, CHANGES].map(|names| names.map(|names| of_rank(3).find(|v| v.is_named(names))));
    let waves = [(velocities, false), (changes, true)].into_iter().find(|(waves, _)| waves.iter().any(Option::is_some));
    let moho = of_rank(2).find(|v| v.is_named(MOHO));
    let is_wanted =
        |v: &&Variable| if content.holds_moho && moho.is_some() { v.is_named(MOHO) } else { v.is_named(HEIGHTS) };
    let heights = of_rank(2).find(is_wanted).or(of_rank(2).next().filter(|_| of_rank(2).count() == 1));
    match (role, waves, heights) {
        (Role::Model | Role::Any, Some((waves, is_relative)), _) => {
            read_cube(&variables, waves, is_relative, content).in_file(&path)?;
            if let Some(moho) = moho.filter(|_| !is_relative) {
                let layout = layout::<2>(&variables, moho, content).in_file(&path)?;
                let values = moho.values(1.0).in_file(&path)?;
                let values = layout.arranged(|node| values[node] as f32);
                let map = super::moho::moho_map(&path, layout.axes, values)?;
                content.cube.as_mut().expect("it has just been read").moho = Some(Box::new(map));
            }
            Ok(())
        }
        (Role::Topography | Role::Any, _, Some(heights)) => {
            let factor = 1000.0 * heights.length_unit().unwrap_or(LengthUnit::M).km();
            let factor = if heights.text("positive") == "down" { -factor } else { factor };
            let (layout, values) = layout::<2>(&variables, heights, content)
                .and_then(|l| Ok((l, heights.values(factor)?)))
                .in_file(&path)?;
            let values = layout.arranged(|node| values[node] as f32);
            content.set_topography(layout.axes, values)
        }
        _ => {
            let needed = if content.holds_moho {
                "`moho` or `z` on latitude and longitude"
            } else if role == Role::Topography {
                "`elevation` or `z` on latitude and longitude"
            } else {
                "`vp` or `vs` on depth, latitude and longitude"
            };
            let names = crate::catalog::some_of(variables.iter().map(|variable| &variable.name));
            bail!("{}: there is no variable {needed}; it has {names}", path.display())
        }
    }
}

fn read_cube(all: &[Variable], waves: [Option<&Variable>; 2], is_relative: bool, content: &mut Content) -> Result<()> {
    let mut axes = None;
    let mut values = [None, None];
    for (variable, slot) in waves.into_iter().zip(&mut values).filter_map(|(variable, slot)| Some((variable?, slot))) {
        let layout = layout::<3>(all, variable, content)?;
        let units = variable.text("units");
        let in_percent = units.contains('%') || units.contains("percent") || variable.name.ends_with("percent");
        ensure!(
            in_percent || !is_relative,
            "`{}` does not say that it is in per cent: set its units to %",
            variable.name
        );
        ensure!(is_relative || !in_percent, "`{}` is in per cent: name it d{0}", variable.name);
        let stored = variable.values(if !is_relative && units.starts_with('m') { 1e-3 } else { 1.0 })?;
        *slot = Some(layout.arranged(|node| stored[node] as f32));
        ensure!(*axes.get_or_insert_with(|| layout.axes.clone()) == layout.axes, "Vp and Vs lie on different grids");
    }
    content.cube = Some(Cube::new(axes.expect("there is a wave"), values, is_relative)?);
    Ok(())
}

/// From the variables that are named as the dimensions of `variable`.
fn layout<const N: usize>(all: &[Variable], variable: &Variable, content: &mut Content) -> Result<Layout<N>> {
    node_count(&variable.shape)?;
    let mut axes = std::array::from_fn(|_| Vec::new());
    let mut strides = [0; N];
    let mut unit = None;
    for (axis, names) in AXES.iter().enumerate().take(N) {
        let missing = || Error::new(format!("`{}` has no dimension `{}` with coordinates", variable.name, names[0]));
        let is_axis = |dimension: &String| names.iter().any(|name| dimension.eq_ignore_ascii_case(name));
        let place = variable.dimensions.iter().position(is_axis).ok_or_else(missing)?;
        let is_coordinate = |v: &&Variable| v.name == variable.dimensions[place] && v.shape == [variable.shape[place]];
        let coordinate = all.iter().find(is_coordinate).ok_or_else(missing)?;
        let mut factor = 1.0;
        if axis == 2 {
            factor = coordinate.length_unit().unwrap_or(LengthUnit::Km).km();
            factor *= if coordinate.text("positive") == "up" { -1.0 } else { 1.0 };
        } else if coordinate.is_named(&names[2..]) && !coordinate.text("units").starts_with("deg") {
            unit = coordinate.length_unit().or(content.unnamed_axes_unit());
        }
        axes[axis] = coordinate.values(factor)?;
        ensure!(axes[axis].iter().all(|value| value.is_finite()), "`{}` has missing values", coordinate.name);
        strides[axis] = variable.shape[place + 1..].iter().product();
    }
    Layout::new(axes, strides, unit, content)
}
