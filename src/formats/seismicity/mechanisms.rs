//! Reads focal mechanisms from any file, and from tables by their column names.

use std::path::{Path, PathBuf};

use super::given::{plane_mechanism, plane_of_axes, tensor_mechanism};
use super::{Origin, day_alone, meca, ndk, quakeml};
use crate::error::{Result, bail, ensure};
use crate::formats::content;
use crate::formats::quakeml::is_quakeml;
use crate::formats::table::{Column, Header, Row, Subject, Table};
use crate::formats::text::{Text, TextOptions};
use crate::mechanism::{Axis, Mechanism, MomentTensor, Plane, moment_of_mw};

pub(super) const RTP: [&str; 6] = ["mrr", "mtt", "mpp", "mrt", "mrp", "mtp"];
const N_M_PER_DYNE_CM: f64 = 1e-7;

/// The mechanisms of all files in their order. Those without names are numbered from 1.
pub fn read_mechanisms(paths: &[PathBuf], spelling: &TextOptions) -> Result<Vec<Mechanism>> {
    let mut all: Vec<Mechanism> = Vec::new();
    for path in paths {
        let path = Some(path.join("mechanisms.csv")).filter(|inside| inside.is_file()).unwrap_or_else(|| path.clone());
        let mechanisms = read_file(Text::open_as(&path, spelling)?)?;
        ensure!(!mechanisms.is_empty(), "{}: the file holds no focal mechanism", path.display());
        let disagrees = |one: &&Mechanism| {
            one.tensor
                .is_some_and(|tensor| tensor.shares().dc > 20.0 && tensor.axes().kagan_angle(&one.plane.axes()) > 25.0)
        };
        if let count @ 1.. = mechanisms.iter().filter(disagrees).count() {
            tracing::warn!(
                "{}: the planes of {count} mechanisms disagree with their tensors; the planes are used",
                path.display()
            );
        }
        for one in mechanisms {
            all.push(if one.name.is_empty() { Mechanism { name: (all.len() + 1).to_string(), ..one } } else { one });
        }
    }
    Ok(all)
}

fn read_file(text: Text) -> Result<Vec<Mechanism>> {
    let head = text.head();
    let path = text.path().to_owned();
    if is_quakeml(head) {
        return quakeml::read_mechanisms(text);
    }
    if ndk::is_ndk(head) {
        return ndk::read(text);
    }
    let header = Header::of_text(&text);
    let names = header.to_string().to_lowercase();
    let names: Vec<&str> = names.split(',').collect();
    let in_meca_order = matches!(names[..], [first, _, _, fourth, ..]
        if first.starts_with("lon") && (fourth.starts_with("str") || fourth == "mrr"));
    let is_table = Columns::find(&header).is_some();
    if meca::is_meca(head) && (in_meca_order || !is_table) {
        meca::read(text)
    } else {
        read_table(Table::new(text)?, &path)
    }
}

type Basis = fn([f64; 6]) -> MomentTensor;

/// The ways in which a table describes its mechanisms; at least one.
struct Columns {
    plane: Option<[Column; 3]>,
    /// Whether the plane's first column is its dip direction, which lies 90 degrees clockwise of the strike.
    has_dip_direction: bool,
    tensor: Option<([Column; 6], Basis)>,
    /// A power of ten that multiplies the tensor to dyne cm, as in GMT and Global CMT.
    exponent: Option<Column>,
    axes: Option<[Column; 4]>,
}

impl Columns {
    fn find(header: &Header) -> Option<Self> {
        fn all<const N: usize>(header: &Header, names: [impl AsRef<[&'static str]>; N]) -> Option<[Column; N]> {
            names.iter().map(|names| header.find(names.as_ref())).collect::<Option<Vec<_>>>()?.try_into().ok()
        }
        let plane = [
            ["strike", "strike1", "str1", "str", "stk", "np1_strike", "strike_a"],
            ["dip", "dip1", "dp1", "dp", "dip_1", "np1_dip", "dip_a"],
            ["rake", "rake1", "rak1", "rak", "slip1", "np1_rake", "rake_a"],
        ];
        let dip_direction = ["dip_direction", "dip_dir", "dip_azimuth", "dip_az", "dip_direction1", "dip_dir1", "ddir"];
        let by_strike = all(header, plane);
        let by_dip_direction = all(header, [dip_direction, plane[1], plane[2]]).filter(|_| by_strike.is_none());
        let rtp = [["mrr"; 2], ["mtt"; 2], ["mpp", "mff"], ["mrt"; 2], ["mrp", "mrf"], ["mtp", "mtf"]];
        let ned = [["mnn", "mxx"], ["mee", "myy"], ["mdd", "mzz"], ["mne", "mxy"], ["mnd", "mxz"], ["med", "myz"]];
        let axes = [
            ["p_trend", "p_azimuth", "p_az"],
            ["p_plunge", "p_pl", "p_plg"],
            ["t_trend", "t_azimuth", "t_az"],
            ["t_plunge", "t_pl", "t_plg"],
        ];
        let in_rtp = all(header, rtp).map(|columns| (columns, MomentTensor::from_rtp as Basis));
        let found = Self {
            plane: by_strike.or(by_dip_direction),
            has_dip_direction: by_dip_direction.is_some(),
            tensor: in_rtp.or_else(|| Some((all(header, ned)?, MomentTensor::from_ned))),
            exponent: header.find(&["exponent", "exponent_dyne_cm", "iexp", "exp"]),
            axes: all(header, axes),
        };
        (found.plane.is_some() || found.tensor.is_some() || found.axes.is_some()).then_some(found)
    }

    /// The flag says that the tensor's size is not that of the row's magnitude, and was set to it.
    fn mechanism(&self, row: &Row, magnitude: Option<f64>) -> Result<(Mechanism, bool)> {
        let plane = numbers(row, self.plane)?.map(|[azimuth, dip, rake]| {
            ensure!(
                !self.has_dip_direction || azimuth.abs() <= 360.0,
                "a dip direction of {azimuth} is outside 0 to 360 degrees"
            );
            Plane::new(if self.has_dip_direction { (azimuth - 90.0).rem_euclid(360.0) } else { azimuth }, dip, rake)
        });
        let plane = plane.transpose()?;
        let elements = numbers(row, self.tensor.map(|tensor| tensor.0))?;
        if let Some((elements, (_, basis))) = elements.zip(self.tensor) {
            let unit = row.optional_number(self.exponent)?.map_or(1.0, |power| 10f64.powf(power) * N_M_PER_DYNE_CM);
            let tensor = basis(elements).scaled(unit);
            let fits = |tensor: &MomentTensor| magnitude.is_none_or(|listed| (tensor.mw() - listed).abs() <= 1.5);
            let rescaled = magnitude.map(|listed| tensor.scaled(moment_of_mw(listed) / tensor.moment()));
            let sized = [tensor, tensor.scaled(N_M_PER_DYNE_CM)].into_iter().find(fits).or(rescaled);
            let one = tensor_mechanism(sized.filter(|_| tensor.moment() > 0.0).unwrap_or(tensor), plane)?;
            return Ok((Mechanism { magnitude: magnitude.or(one.magnitude), ..one }, !fits(&tensor)));
        }
        let from_axes = || match numbers(row, self.axes)? {
            Some([a, b, c, d]) => plane_of_axes(Axis { trend: a, plunge: b }, Axis { trend: c, plunge: d }),
            None => bail!("the row has no mechanism: fill it in or remove it"),
        };
        Ok((plane_mechanism(plane.map_or_else(from_axes, Ok)?, magnitude), false))
    }
}

/// `None` if the table lacks the columns or all their cells are empty.
fn numbers<const N: usize>(row: &Row, columns: Option<[Column; N]>) -> Result<Option<[f64; N]>> {
    let given = |column: &Column| row.optional_number(Some(*column)) != Ok(None);
    let Some(columns) = columns.filter(|columns| columns.iter().any(given)) else { return Ok(None) };
    let values = columns.iter().map(|&column| row.number(column)).collect::<Result<Vec<_>>>()?;
    Ok(values.try_into().ok())
}

fn read_table(table: Table, file: &Path) -> Result<Vec<Mechanism>> {
    let path = file.display();
    let origin = Origin::find(table.header());
    let Some(columns) = Columns::find(table.header()) else {
        bail!(
            "{path}: mechanisms need the columns strike, dip and rake; or mrr, mtt, mpp, mrt, mrp and mtp; or p_trend, \
             p_plunge, t_trend and t_plunge. The header is `{}`",
            table.header()
        );
    };
    for name in ["strike", "dip", "rake"].into_iter().filter(|&name| table.find(&[name]).is_some()) {
        table.require(&[name])?;
    }
    let mut mechanisms = Vec::new();
    let mut resized = 0;
    let mut untimed = 0;
    let usage = table.read(Subject::Events, |row| {
        let (one, was_resized) = columns.mechanism(row, content::magnitude(row.optional_number(origin.magnitude)?))?;
        // No result depends on the times, so one that cannot be read stops nothing.
        let time = origin
            .when
            .map_or(Ok(None), |when| row.instant(when).or_else(|_| day_alone(row, when).map(Some).ok_or(())));
        resized += usize::from(was_resized);
        untimed += usize::from(time.is_err());
        mechanisms.push(Mechanism {
            name: origin.name(row)?,
            time: time.unwrap_or(None),
            position: origin.position(row)?,
            ..one
        });
        Ok(())
    })?;
    usage.warn(file);
    if resized > 0 {
        tracing::warn!(
            "{path}: by their magnitudes {resized} tensors are not in N m; they are converted from dyne cm, or scaled to fit"
        );
    }
    if untimed > 0 {
        tracing::warn!(
            "{path}: the times of {untimed} mechanisms are unreadable and left empty: write them as 2010-01-31T02:07:44Z"
        );
    }
    Ok(mechanisms)
}
