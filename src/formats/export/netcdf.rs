//! NetCDF in the classic 64-bit-offset format, following the CF conventions 1.8.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::rc::Rc;

use netcdf3::error::WriteError;
use netcdf3::{DataSet, FileWriter, InvalidDataSet, NC_FILL_F32, Version};

use crate::model::{Gridded, Quantity};
use crate::stats::range;

/// The name, units and CF letter of each axis of a [`Gridded`].
const AXES: [[&str; 3]; 3] =
    [["longitude", "degrees_east", "X"], ["latitude", "degrees_north", "Y"], ["depth", "km", "Z"]];

/// The writer takes its output for good and never flushes it, so it gets a second handle on a buffer that we flush.
#[derive(Clone)]
struct Shared(Rc<RefCell<BufWriter<File>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

impl Seek for Shared {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.borrow_mut().seek(to)
    }
}

pub fn write(model: &Gridded, file: File) -> io::Result<()> {
    let mut variables: Vec<(Quantity, Vec<f32>)> =
        model.quantities().map(|q| (q, model.all(q).into_iter().collect())).collect();
    let header = header(model, &variables).map_err(|error| io::Error::other(error.to_string()))?;
    let values = variables.iter_mut().flat_map(|(_, values)| values);
    values.filter(|value| !value.is_finite()).for_each(|value| *value = NC_FILL_F32);
    let mut out = Shared(Rc::new(RefCell::new(BufWriter::new(file))));
    let written = FileWriter::open_seek_write("", Box::new(out.clone())).and_then(|mut writer| {
        writer.set_def(&header, Version::Offset64Bit, 0)?;
        AXES.iter().zip(&model.axes).try_for_each(|([name, ..], axis)| writer.write_var_f64(name, axis))?;
        variables.iter().try_for_each(|(quantity, values)| writer.write_var_f32(quantity.name(), values))?;
        for (name, _, map) in super::moho_maps(model) {
            writer.write_var_f32(name, map.as_slice().expect("a map is in row-major order"))?;
        }
        writer.close()
    });
    written.map_err(|error| match error {
        WriteError::IOErrorKind(kind) => kind.into(),
        other => io::Error::other(format!("{other:?}")),
    })?;
    out.flush()
}

fn header(model: &Gridded, variables: &[(Quantity, Vec<f32>)]) -> Result<DataSet, InvalidDataSet> {
    let mut set = DataSet::new();
    set.add_global_attr_string("Conventions", "CF-1.8")?;
    set.add_global_attr_string("title", "Seismic velocity model")?;
    set.add_global_attr_string("source", super::origin(model))?;
    for (axis, [name, units, letter]) in AXES.into_iter().enumerate().rev() {
        set.add_fixed_dim(name, model.axes[axis].len())?;
        set.add_var_f64(name, &[name])?;
        let long_name = if letter == "Z" { "depth below sea level" } else { name };
        for (key, value) in [("standard_name", name), ("long_name", long_name), ("units", units), ("axis", letter)] {
            set.add_var_attr_string(name, key, value)?;
        }
        set.add_var_attr_f64(name, "actual_range", model.extent()[axis].to_vec())?;
    }
    set.add_var_attr_string("depth", "positive", "down")?;
    for (quantity, values) in variables {
        let name = quantity.name();
        set.add_var_f32(name, &["depth", "latitude", "longitude"])?;
        set.add_var_attr_string(name, "long_name", quantity.title())?;
        let units = match quantity.unit() {
            "" => "1",
            "%" => "percent",
            other => other,
        };
        set.add_var_attr_string(name, "units", units)?;
        set.add_var_attr_f32(name, "_FillValue", vec![NC_FILL_F32])?;
        let [low, high] = range(values.iter().map(|value| f64::from(*value)));
        if low <= high {
            set.add_var_attr_f32(name, "actual_range", vec![low as f32, high as f32])?;
        }
        if let Quantity::Resolved(_) = quantity {
            set.add_var_attr_f32(name, "flag_values", vec![0.0, 1.0])?;
            set.add_var_attr_string(name, "flag_meanings", "unresolved resolved")?;
            set.add_var_attr_string(name, "comment", format!("1 where {}", model.resolved_where))?;
        }
    }
    for (name, title, map) in super::moho_maps(model) {
        set.add_var_f32(name, &["latitude", "longitude"])?;
        set.add_var_attr_string(name, "long_name", title)?;
        set.add_var_attr_string(name, "units", if name.ends_with("_km") { "km" } else { "1" })?;
        set.add_var_attr_f32(
            name,
            "actual_range",
            range(map.iter().map(|&value| value.into())).map(|end| end as f32).to_vec(),
        )?;
    }
    Ok(set)
}
