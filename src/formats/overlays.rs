//! The user's own faults and sites, to draw on figures: GeoJSON, GMT's text tables, or CSV.

use std::path::Path;

use super::shapes::{self, Part};
use super::text::Text;
use crate::error::{Result, ensure};

const NAME: &[&str] = &["name", "fault", "site", "label", "segment", "id"];

/// Lines. In a table, a new one starts where the name changes.
pub fn read_lines(path: &Path) -> Result<Vec<Vec<[f64; 2]>>> {
    let lines: Vec<_> = read(path)?.map(|part| part.points).filter(|line| line.len() > 1).collect();
    ensure!(!lines.is_empty(), "{} holds no line of two or more points", path.display());
    Ok(lines)
}

/// Named points.
pub fn read_sites(path: &Path) -> Result<Vec<([f64; 2], String)>> {
    let named = |Part { name, points }| points.into_iter().map(move |point| (point, name.clone()));
    let sites: Vec<_> = read(path)?.flat_map(named).collect();
    ensure!(!sites.is_empty(), "{} holds no point", path.display());
    Ok(sites)
}

fn read(path: &Path) -> Result<impl Iterator<Item = Part>> {
    Ok(shapes::read(Text::open(path)?, NAME, None)?.into_iter().flat_map(|shape| shape.parts))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from<T>(content: &str, read: fn(&Path) -> Result<T>) -> Result<T> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), content).unwrap();
        read(file.path())
    }

    #[test]
    fn faults_read_alike_in_every_format() {
        for content in [
            "# faults\n> Izmir\n27.0 38.4\n27.2 38.5\n> Tuzla\n26.9,38.1\n27.1,38.3\n",
            "27,0\t38,4\t12\n27,2\t38,5\t15\n\n26,9\t38,1\t0\n27,1\t38,3\t7\n",
            "name;Lat;Lon\na;38,4;27,0\na;38,5;27,2\nb;38,1;26,9\nb;38,3;27,1\n",
            r#"{"type":"Feature","geometry":{"coordinates":[[[27,38.4],[27.2,38.5]],[[26.9,38.1],[27.1,38.3]]]}}"#,
        ] {
            assert_eq!(
                from(content, read_lines).unwrap(),
                [[[27.0, 38.4], [27.2, 38.5]], [[26.9, 38.1], [27.1, 38.3]]]
            );
        }
    }

    #[test]
    fn sites_keep_their_names_and_a_wrong_place_is_named() {
        for content in [
            "27.03 38.39 Balçova spa\n",
            "site,latitude,longitude\nBalçova spa,38.39,27.03\n",
            r#"{"features":[{"properties":{"Name":"Balçova spa"},"geometry":{"coordinates":[27.03,38.39]}}]}"#,
        ] {
            assert_eq!(from(content, read_sites).unwrap(), [([27.03, 38.39], "Balçova spa".to_owned())]);
        }
        assert!(from("27 38\n2.5 98.8\n", read_sites).unwrap_err().to_string().contains("line 2"));
    }
}
