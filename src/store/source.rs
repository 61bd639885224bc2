//! A cache of Green's functions: a folder with one HDF5 file for each request, named by the request's hash.

use std::path::{Path, PathBuf};

use num_complex::Complex32;
use sha2::{Digest, Sha256};

use super::{Draft, checksum, h5};
use crate::cluster::World;
use crate::error::{InFile, Result, ensure};
use crate::source::greens::{Greens, Request};

const KIND: &str = "greens";

/// Collective: the Green's functions from the folder, or else computed and left there.
pub fn cached_greens(world: &World, folder: &Path, request: Request) -> Result<Greens> {
    let path = place(folder, &request);
    let stored = world.share_from_root(|| {
        let unusable = |error: &_| tracing::warn!("{error}; the Green's functions are computed again");
        Ok(path.exists().then(|| read(&path, &request).inspect_err(unusable).ok()).flatten())
    })?;
    if let Some(parts) = stored {
        tracing::info!("Green's functions from {}", path.display());
        return Ok(Greens { request, spectra: parts.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect() });
    }
    let greens = Greens::compute(world, request)?;
    world.on_root(|| std::fs::create_dir_all(folder).in_file(folder).and_then(|()| write(&path, &greens)))?;
    Ok(greens)
}

/// The file for a request. The program's version is part of the hash, since another version may compute other values.
fn place(folder: &Path, request: &Request) -> PathBuf {
    let key = postcard::to_stdvec(&(env!("CARGO_PKG_VERSION"), request)).expect("a request is plain data");
    folder.join(format!("{:.20}.h5", format!("{:x}", Sha256::digest(key))))
}

fn write(path: &Path, Greens { request, spectra }: &Greens) -> Result<()> {
    // Runs that share the folder may compute the same file at once, so each has a draft of its own.
    let nanoseconds = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let own = Draft::new(&path.with_extension(format!("{}-{nanoseconds}", std::process::id())));
    let fill = || -> Result<()> {
        let file = h5::create(own.path(), KIND, checksum::HEADER_BYTES)?;
        h5::set_json(&file, "request", request)?;
        h5::write(&file, "depth", request.depths_km.iter().copied(), "km")?;
        h5::write(&file, "distance", request.distances_km.iter().copied(), "km")?;
        let frequencies = (0..request.span.frequencies()).map(|index| index as f64 / request.span.period_s());
        h5::write(&file, "frequency", frequencies, "Hz")?;
        let parts: Vec<f32> = spectra.iter().flat_map(|value| [value.re, value.im]).collect();
        h5::write_shaped(&file, "spectra", &[&request.shape()[..], &[2]].concat(), &parts, "m / (1e15 N m)")?;
        Ok(file.close()?)
    };
    fill().in_file(path)?;
    checksum::stamp(own.path()).and_then(|()| std::fs::rename(own.path(), path)).in_file(path)
}

/// Real and imaginary parts in turn.
fn read(path: &Path, request: &Request) -> Result<Vec<f32>> {
    ensure!(checksum::is_intact(path), "{}: the file is damaged", path.display());
    let (file, kind) = h5::open(path)?;
    let fits = kind == KIND && h5::json::<Request>(&file, "request").in_file(path)? == *request;
    ensure!(fits, "{}: the file holds something else", path.display());
    h5::read_exactly(&file, "spectra", 2 * request.shape().iter().product::<usize>()).in_file(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_format_version_1_holds_what_is_computed_today() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/greens-v1.h5");
        let request: Request = h5::json(&h5::open(&path).unwrap().0, "request").unwrap();
        let stored = read(&path, &request).unwrap();
        let computed = Greens::compute(&World::solo(), request).unwrap().spectra;
        let peak = computed.iter().map(|value| value.norm()).fold(0.0, f32::max);
        assert_eq!(stored.len(), 2 * computed.len());
        assert!(stored.chunks(2).zip(computed).all(|(a, b)| (Complex32::new(a[0], a[1]) - b).norm() < 1e-4 * peak));
    }
}
