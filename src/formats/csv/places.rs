//! The columns that say where something is: latitude and longitude or local x and y, and depth, elevation or z.

use crate::catalog::{LengthUnit, Vertical};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::content::Content;
use crate::formats::table::{Column, Header, Row, Table};

const X: &[&str] = &["x_km", "x", "easting", "east", "utm_x"];
const Y: &[&str] = &["y_km", "y", "northing", "north", "utm_y"];

/// A column of lengths, with its unit if the header gives one.
#[derive(Clone, Copy)]
pub struct Length(Column, pub Option<LengthUnit>);

impl Length {
    /// The first of `names` ends in `_km`.
    pub fn find(header: &Header, names: &[&'static str]) -> Option<Self> {
        let column = header.find(names)?;
        let unit = [LengthUnit::M, LengthUnit::Km, LengthUnit::Ft].into_iter().find(|unit| unit.km() == column.scale());
        Some(Self(column, unit.filter(|_| header.has_unit(column))))
    }

    /// In the header's unit, or in `bare` if it has none.
    pub fn read(self, row: &Row, bare: LengthUnit) -> Result<Option<(f64, LengthUnit)>> {
        let unit = self.1.unwrap_or(bare);
        let column = self.0.in_units_of(unit.km());
        Ok(row.optional_number(Some(column))?.map(|km| (km / unit.km(), unit)))
    }
}

pub struct Places {
    degrees: Option<[Column; 2]>,
    local: Option<[Length; 2]>,
    pub depth: Option<Length>,
    pub elevation: Option<Length>,
    pub z: Option<Length>,
    z_as_results: bool,
}

impl Places {
    pub fn find(header: &Header) -> Option<Self> {
        let degrees = header.find(&["latitude", "stla", "evla"]).zip(header.find(&["longitude", "stlo", "evlo"]));
        let local = Length::find(header, X).zip(Length::find(header, Y));
        (degrees.is_some() || local.is_some()).then(|| Self {
            degrees: degrees.map(Into::into),
            local: local.map(Into::into),
            depth: Length::find(header, &["depth_km", "evdp"]),
            elevation: Length::find(header, &["elevation_km", "stel"]),
            z: Length::find(header, &["z_km", "z"]),
            z_as_results: false,
        })
    }

    pub fn require(table: &Table) -> Result<Self> {
        match Self::find(table.header()) {
            Some(places) => Ok(places),
            None => Err(table.require(&["latitude"]).and(table.require(&["longitude"])).expect_err("one is missing")),
        }
    }

    /// Makes a column z count as the study's results do, unless a flag says otherwise.
    pub fn with_z_as_results(self) -> Self {
        Self { z_as_results: true, ..self }
    }

    pub fn has_vertical(&self) -> bool {
        self.depth.or(self.elevation).or(self.z).is_some()
    }

    /// The row's x and y columns, if they count: in a study on a local grid, or for want of degrees.
    fn local_in(&self, row: &Row, content: &Content) -> Option<[Length; 2]> {
        let has_degrees = row.filled(self.degrees.map(|columns| columns[0])).is_some();
        self.local.filter(|local| (content.grid.is_some() || !has_degrees) && row.filled(Some(local[0].0)).is_some())
    }

    /// The unit of this row's bare x, y, z and depth; `None` if the row is in degrees.
    pub fn local_unit(&self, row: &Row, content: &Content) -> Result<Option<LengthUnit>> {
        let Some([x, _]) = self.local_in(row, content) else { return Ok(None) };
        let by_format = matches!(content.format, Format::Gamma | Format::Pyocto).then_some(LengthUnit::Km);
        let unit = x.1.or(by_format).or(content.reading.length_unit).or(content.grid.map(|grid| grid.unit));
        let fault = "x and y have no unit: give --length-unit m or km, or name them x_m and y_m; if they are degrees, \
            name them longitude and latitude";
        unit.map(Some).ok_or_else(|| Error::new(fault))
    }

    /// The way that the column z counts.
    pub fn z_way(&self, content: &Content) -> Result<Vertical> {
        let by_format = matches!(content.format, Format::Gamma | Format::Pyocto).then_some(Vertical::Down);
        let by_study = content.grid.filter(|_| self.z_as_results).map(|grid| grid.vertical);
        let fault =
            "z may count up or down: give --elevation-positive up or down, or name the column elevation or depth";
        by_format.or(content.reading.elevation_positive).or(by_study).ok_or_else(|| Error::new(fault))
    }

    /// Latitude and longitude; `None` if both cells are empty.
    pub fn horizontal(&self, row: &Row, content: &mut Content) -> Result<Option<[f64; 2]>> {
        let Some(place_km) = self.local_km(row, content)? else {
            let Some([latitude, longitude]) = self.degrees else { return Ok(None) };
            return match (row.optional_number(Some(latitude))?, row.optional_number(Some(longitude))?) {
                (None, None) => Ok(None),
                _ => Ok(Some([row.number(latitude)?, row.number(longitude)?])),
            };
        };
        let unit = self.local_unit(row, content)?.expect("the row is local");
        let vertical = match (self.elevation, self.depth, self.z) {
            (None, Some(_), _) => Vertical::Down,
            (None, None, Some(_)) => self.z_way(content).unwrap_or(Vertical::Up),
            _ => Vertical::Up,
        };
        content.on_grid(place_km, unit, content.reading.elevation_positive.unwrap_or(vertical)).map(Some)
    }

    /// x and y, if the row is local.
    pub fn local_km(&self, row: &Row, content: &Content) -> Result<Option<[f64; 2]>> {
        let (Some(columns), Some(unit)) = (self.local_in(row, content), self.local_unit(row, content)?) else {
            return Ok(None);
        };
        let [x, y] = columns.map(|Length(column, own)| row.number(column.in_units_of(own.unwrap_or(unit).km())));
        Ok(Some([x?, y?]))
    }

    /// From the first of depth, elevation and z that the table has. Beside degrees a bare depth or z is in km.
    pub fn depth_km(&self, row: &Row, content: &Content) -> Result<Option<f64>> {
        let bare = self.local_unit(row, content)?.unwrap_or(LengthUnit::Km);
        let (length, bare, way) = match (self.depth, self.elevation, self.z) {
            (Some(depth), ..) => (depth, bare, Vertical::Down),
            (_, Some(elevation), _) => (elevation, LengthUnit::M, Vertical::Up),
            (.., Some(z)) => (z, bare, self.z_way(content)?),
            _ => return Ok(None),
        };
        Ok(length.read(row, bare)?.map(|(value, unit)| 0.0 + value * unit.km() * way.downward()))
    }
}
