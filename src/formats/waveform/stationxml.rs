//! The epochs of a StationXML file as the channels that waveforms are matched with.

use super::channel::Channel;
use crate::error::{Error, Result};
use crate::formats::stationxml::{self, Epoch};
use crate::formats::text::{Text, check_place};
use crate::geo::Position;

/// Each channel's epochs, and each station's with an empty channel code.
pub fn read(text: Text) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    stationxml::for_each_station(text, true, |station, own_channels| {
        for epoch in own_channels.iter().chain([station]) {
            channels.push(channel(epoch).map_err(|error| Error::new(format!("{}: {error}", epoch.codes())))?);
        }
        Ok(())
    })?;
    Ok(channels)
}

/// One channel's unusable response does not spoil the file.
fn channel(epoch: &Epoch) -> Result<Channel> {
    let codes = epoch.codes();
    let place = epoch.latitude()?.zip(epoch.longitude()?);
    place.map(|(latitude, longitude)| check_place(latitude, longitude)).transpose()?;
    let depth_km = -epoch.elevation_m()?.unwrap_or(0.0) / 1000.0;
    let [start, end] = epoch.dates()?;
    Ok(Channel {
        file_name: None,
        start,
        end,
        position: place.map(|(latitude, longitude)| Position { latitude, longitude, depth_km }),
        orientation: epoch.orientation()?,
        response: epoch.response().unwrap_or_else(|error| {
            tracing::warn!("{codes} has no usable response: {error}");
            None
        }),
        codes,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{Complex, Motion, Orientation};

    #[test]
    fn stages_in_hertz_and_symmetric_filters_multiply() {
        let document = r#"<FDSNStationXML><Network code="XX"><Station code="A">
            <Channel code="BH1" locationCode="00" endDate="9999-12-31T23:59:59"><Azimuth>37</Azimuth><Dip>0</Dip><Response>
            <Stage><PolesZeros><InputUnits><Name>nm/s</Name></InputUnits>
              <PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType><NormalizationFactor>2</NormalizationFactor>
              <NormalizationFrequency>0</NormalizationFrequency><Pole><Real>-2</Real><Imaginary>0</Imaginary></Pole>
              </PolesZeros><StageGain><Value>3e-9</Value><Frequency>0</Frequency></StageGain></Stage>
            <Stage><FIR><Symmetry>ODD</Symmetry><NumeratorCoefficient>1</NumeratorCoefficient>
              <NumeratorCoefficient>2</NumeratorCoefficient></FIR><Decimation><InputSampleRate>8</InputSampleRate></Decimation>
              <StageGain><Value>10</Value><Frequency>0</Frequency></StageGain></Stage>
            </Response></Channel></Station></Network></FDSNStationXML>"#;
        let parse = |document: &'static str| read(Text::new("A.xml".as_ref(), document.as_bytes())?);
        let channel = &parse(document).unwrap()[0];
        assert_eq!(
            (channel.codes.to_string().as_str(), channel.orientation),
            ("XX.A.00.BH1", Some(Orientation::horizontal(37.0)))
        );
        // At 2 Hz the pole gives 1 / (1 + i), and the filter 1, 2, 1 a half.
        let value = channel.response.as_ref().unwrap().at(2.0, Motion::Velocity);
        assert!((value - Complex::new(7.5, -7.5)).norm() < 1e-9, "{value}");
        assert!(parse(&document[..300]).is_err());
    }
}
