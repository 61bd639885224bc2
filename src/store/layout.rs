//! How models and stations are laid out in HDF5 groups. Results and checkpoints share these layouts.

use hdf5::Group;
use hdf5::types::VarLenUnicode;

use super::h5;
use crate::catalog::{Network, Station, Wave};
use crate::error::{Result, ensure};
use crate::geo::Frame;
use crate::locate::Inputs;
use crate::model::{Field, Grid, Profile, ProfileRow, Topography, Volume};

const AXES: [&str; 3] = ["east_km", "north_km", "depth_km"];

/// As `p_<name>` and `s_<name>`, each on east, north and depth.
pub fn write_field(group: &Group, name: &str, field: &Field, units: &str) -> Result<()> {
    let write = |(wave, prefix)| h5::write_array(group, &format!("{prefix}_{name}"), field.array(wave), units);
    Wave::BOTH.into_iter().zip(["p", "s"]).try_for_each(write)
}

pub fn read_field(group: &Group, name: &str, grid: Grid) -> Result<Field> {
    let read = |prefix: &str| h5::read_exactly::<f32>(group, &format!("{prefix}_{name}"), grid.nodes());
    Ok(Field::new(grid, [read("p")?, read("s")?].concat()))
}

pub fn write_grid(group: &Group, grid: &Grid) -> Result<()> {
    h5::set_numbers(group, "step_km", &grid.step)?;
    AXES.iter().enumerate().try_for_each(|(axis, name)| h5::write(group, name, grid.axis(axis), "km"))
}

pub fn read_grid(group: &Group) -> Result<Grid> {
    let axes: Vec<Vec<f64>> = AXES.iter().map(|name| h5::read(group, name)).collect::<Result<_>>()?;
    ensure!(axes.iter().all(|axis| axis.len() >= 2), "the grid has too few nodes: the file is damaged");
    Ok(Grid {
        start: [0, 1, 2].map(|axis| axes[axis][0]),
        step: h5::numbers(group, "step_km")?,
        count: [0, 1, 2].map(|axis| axes[axis].len()),
    })
}

pub fn write_anomalies(group: &Group, frame: &Frame, field: &Field) -> Result<()> {
    h5::set_numbers(group, "centre", &frame.centre())?;
    write_grid(group, field.grid())?;
    write_field(group, "anomaly", field, "1")
}

pub fn write_profile(group: &Group, profile: &Profile) -> Result<()> {
    h5::write(group, "depth_km", profile.rows().iter().map(|row| row.depth_km), "km")?;
    h5::write(group, "vp", profile.rows().iter().map(|row| row.vp), "km/s")?;
    h5::write(group, "vs", profile.rows().iter().map(|row| row.vs), "km/s")
}

pub fn read_profile(group: &Group) -> Result<Profile> {
    let depths: Vec<f64> = h5::read(group, "depth_km")?;
    let vp = h5::read_exactly(group, "vp", depths.len())?;
    let vs = h5::read_exactly(group, "vs", depths.len())?;
    Profile::new(
        depths.into_iter().zip(vp).zip(vs).map(|((depth_km, vp), vs)| ProfileRow { depth_km, vp, vs }).collect(),
    )
}

pub fn write_network(group: &Group, network: &Network, corrections: &[[f64; 2]]) -> Result<()> {
    let stations = network.stations.iter();
    let shape = [network.stations.len(), 2];
    h5::write(group, "name", stations.clone().map(|station| h5::unicode(&station.name)), "")?;
    h5::write(group, "latitude", stations.clone().map(|station| station.position.latitude), "degrees_north")?;
    h5::write(group, "longitude", stations.clone().map(|station| station.position.longitude), "degrees_east")?;
    h5::write(group, "elevation_m", stations.map(Station::elevation_m), "m")?;
    h5::write_shaped(group, "corrections_s", &shape, corrections.as_flattened(), "s")?;
    h5::write_shaped(group, "input_corrections_s", &shape, network.corrections().as_flattened(), "s")?;
    h5::write(group, "unknown_name", network.unknown.iter().map(|name| h5::unicode(name)), "")
}

/// The network as it was read, and the final corrections.
pub fn read_network(group: &Group) -> Result<(Network, Vec<[f64; 2]>)> {
    let names: Vec<VarLenUnicode> = h5::read(group, "name")?;
    let column = |name: &str, width: usize| h5::read_exactly::<f64>(group, name, width * names.len());
    let latitudes = column("latitude", 1)?;
    let longitudes = column("longitude", 1)?;
    let elevations = column("elevation_m", 1)?;
    let given = column("input_corrections_s", 2)?;
    let station = |at: usize| Station {
        corrections: [given[2 * at], given[2 * at + 1]],
        ..Station::new(names[at].as_str(), latitudes[at], longitudes[at], elevations[at])
    };
    let unknown = h5::read::<VarLenUnicode>(group, "unknown_name")?.iter().map(ToString::to_string).collect();
    Ok((
        Network { stations: (0..names.len()).map(station).collect(), unknown },
        column("corrections_s", 2)?.as_chunks().0.to_vec(),
    ))
}

pub fn write_start(group: &Group, inputs: &Inputs) -> Result<()> {
    write_profile(&group.create_group("profile")?, &inputs.profile)?;
    inputs.local.iter().try_for_each(|grid| h5::set_json(group, "local_grid", grid))?;
    let write_axes = |group: &Group, longitudes: &[f64], latitudes: &[f64]| {
        h5::write(group, "longitude", longitudes.iter().copied(), "degrees_east")?;
        h5::write(group, "latitude", latitudes.iter().copied(), "degrees_north")
    };
    if let Some(Volume { axes, anomalies }) = &inputs.volume {
        let group = group.create_group("model")?;
        write_axes(&group, &axes[0], &axes[1])?;
        h5::write(&group, "depth_km", axes[2].iter().copied(), "km")?;
        h5::write_array(&group, "p_anomaly", anomalies[0].view(), "1")?;
        h5::write_array(&group, "s_anomaly", anomalies[1].view(), "1")?;
    }
    if let Some(Topography { longitudes, latitudes, elevations_m }) = &inputs.topography {
        let group = group.create_group("topography")?;
        write_axes(&group, longitudes, latitudes)?;
        h5::write_array(&group, "elevation_m", elevations_m.view(), "m")?;
    }
    Ok(())
}

pub fn read_start(group: &Group, network: Network) -> Result<Inputs> {
    let local = group.attr("local_grid").is_ok().then(|| h5::json(group, "local_grid")).transpose()?;
    let mut inputs =
        Inputs { network, profile: read_profile(&group.group("profile")?)?, volume: None, topography: None, local };
    if let Ok(group) = group.group("model") {
        let axes = [h5::read(&group, "longitude")?, h5::read(&group, "latitude")?, h5::read(&group, "depth_km")?];
        let read = |name| h5::read_array(&group, name, axes.each_ref().map(Vec::len));
        inputs.volume = Some(Volume { anomalies: [read("p_anomaly")?, read("s_anomaly")?], axes });
    }
    if let Ok(group) = group.group("topography") {
        let longitudes: Vec<f64> = h5::read(&group, "longitude")?;
        let latitudes: Vec<f64> = h5::read(&group, "latitude")?;
        let elevations_m = h5::read_array(&group, "elevation_m", [longitudes.len(), latitudes.len()])?;
        inputs.topography = Some(Topography { longitudes, latitudes, elevations_m });
    }
    Ok(inputs)
}
