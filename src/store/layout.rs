//! How models and stations are laid out in HDF5 groups. Results and checkpoints share these layouts.

use hdf5::Group;
use hdf5::types::VarLenUnicode;

use super::h5;
use crate::catalog::{Network, Station, Wave};
use crate::error::{Result, ensure};
use crate::locate::Inputs;
use crate::model::{Field, Grid, Model, Profile, ProfileRow, Relief, Surfaces, Topography, Volume};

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

/// Writes a 3-D model's anomalies into the group `model`, in true depth and from the profile with level layers. A model
/// with surfaces also gets the group `layers`, which holds it as it is. Returns the first group and its anomalies.
pub fn write_anomalies(file: &Group, model: &Model) -> Result<Option<(Group, Field)>> {
    let Some((field, level)) = model.anomaly.as_ref().zip(model.anomalies_from_level_layers()) else { return Ok(None) };
    let level = if model.surfaces.is_some() { level } else { field.clone() };
    let group = file.create_group("model")?;
    h5::set_numbers(&group, "centre", &model.frame.centre())?;
    write_grid(&group, level.grid())?;
    write_field(&group, "anomaly", &level, "1")?;
    if let Some(surfaces) = &model.surfaces {
        let layers = file.create_group("layers")?;
        let grid = surfaces.grid();
        h5::set_json(&layers, "levels", &surfaces.levels)?;
        write_grid(&layers, field.grid())?;
        write_field(&layers, "anomaly", field, "1")?;
        h5::write_shaped(&layers, "offsets_km", &[grid.count[0], grid.count[1], 4], surfaces.offsets(), "km")?;
        for (name, which, level) in
            [("ground_km", 0, Some(surfaces.levels.ground_km)), ("moho_km", 1, surfaces.levels.moho_km)]
        {
            let Some(level) = level else { continue };
            let depths: Vec<f32> =
                (0..grid.columns()).map(|column| (level + surfaces.relief_of(column)[which]) as f32).collect();
            h5::write_shaped(&group, name, &grid.count[..2], &depths, "km")?;
        }
    }
    Ok(Some((group, level)))
}

/// The surfaces that [`write_anomalies`] has written, if the model has any. Format version 1 has none.
pub fn read_surfaces(file: &Group) -> Result<Option<Surfaces>> {
    let Ok(layers) = file.group("layers") else { return Ok(None) };
    let grid = read_grid(&file.group("model")?)?;
    let offsets = h5::read_exactly::<f32>(&layers, "offsets_km", 4 * grid.columns())?;
    Ok(Some(Surfaces::from_offsets(h5::json(&layers, "levels")?, grid, offsets.as_chunks().0.to_vec())))
}

/// The anomalies that [`write_anomalies`] has written, as the model holds them.
pub fn read_anomalies(file: &Group, surfaces: Option<&Surfaces>) -> Result<Option<Field>> {
    match (surfaces, file.group("model")) {
        (Some(surfaces), _) => read_field(&file.group("layers")?, "anomaly", surfaces.field_grid()).map(Some),
        (None, Ok(group)) => read_field(&group, "anomaly", read_grid(&group)?).map(Some),
        (None, Err(_)) => Ok(None),
    }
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
    if let Some(Volume { axes, anomalies }) = &inputs.volume {
        let group = group.create_group("model")?;
        write_axes(&group, &axes[0], &axes[1])?;
        h5::write(&group, "depth_km", axes[2].iter().copied(), "km")?;
        h5::write_array(&group, "p_anomaly", anomalies[0].view(), "1")?;
        h5::write_array(&group, "s_anomaly", anomalies[1].view(), "1")?;
    }
    write_map(group, "topography", inputs.topography.as_ref())?;
    write_relief(group, inputs.relief.as_ref())
}

fn write_axes(group: &Group, longitudes: &[f64], latitudes: &[f64]) -> Result<()> {
    h5::write(group, "longitude", longitudes.iter().copied(), "degrees_east")?;
    h5::write(group, "latitude", latitudes.iter().copied(), "degrees_north")
}

fn write_map(parent: &Group, name: &str, map: Option<&Topography>) -> Result<()> {
    let Some(Topography { longitudes, latitudes, elevations_m }) = map else { return Ok(()) };
    let group = parent.create_group(name)?;
    write_axes(&group, longitudes, latitudes)?;
    h5::write_array(&group, "elevation_m", elevations_m.view(), "m")
}

fn read_map(parent: &Group, name: &str) -> Result<Option<Topography>> {
    let Ok(group) = parent.group(name) else { return Ok(None) };
    let longitudes: Vec<f64> = h5::read(&group, "longitude")?;
    let latitudes: Vec<f64> = h5::read(&group, "latitude")?;
    let elevations_m = h5::read_array(&group, "elevation_m", [longitudes.len(), latitudes.len()])?;
    Ok(Some(Topography { longitudes, latitudes, elevations_m }))
}

pub fn write_relief(parent: &Group, relief: Option<&Relief>) -> Result<()> {
    let Some(Relief { levels, ground, moho }) = relief else { return Ok(()) };
    let group = parent.create_group("relief")?;
    h5::set_json(&group, "levels", levels)?;
    write_map(&group, "ground", ground.as_ref())?;
    write_map(&group, "moho", moho.as_ref())
}

pub fn read_relief(parent: &Group) -> Result<Option<Relief>> {
    let Ok(group) = parent.group("relief") else { return Ok(None) };
    Ok(Some(Relief {
        levels: h5::json(&group, "levels")?,
        ground: read_map(&group, "ground")?,
        moho: read_map(&group, "moho")?,
    }))
}

pub fn read_start(group: &Group, network: Network) -> Result<Inputs> {
    let local = group.attr("local_grid").is_ok().then(|| h5::json(group, "local_grid")).transpose()?;
    let mut inputs = Inputs::new(network, read_profile(&group.group("profile")?)?);
    inputs.local = local;
    inputs.topography = read_map(group, "topography")?;
    inputs.relief = read_relief(group)?;
    if let Ok(group) = group.group("model") {
        let axes = [h5::read(&group, "longitude")?, h5::read(&group, "latitude")?, h5::read(&group, "depth_km")?];
        let read = |name| h5::read_array(&group, name, axes.each_ref().map(Vec::len));
        inputs.volume = Some(Volume { anomalies: [read("p_anomaly")?, read("s_anomaly")?], axes });
    }
    Ok(inputs)
}
