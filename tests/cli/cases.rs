//! Small synthetic inputs that once gave wrong answers, each for a fault that real data showed. They are in
//! `tests/fixtures/methods`.

mod location;
mod receiver;
mod relocation;
mod responses;
mod source;
mod surface;

use std::path::Path;

use crate::common::Scratch;

/// A scratch folder with a copy of one case.
fn case(name: &str) -> Scratch {
    let scratch = Scratch::new();
    copy_tree(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/methods").join(name), &scratch.path(""));
    scratch
}

fn copy_tree(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

pub fn warnings(scratch: &Scratch, run: &str) -> String {
    scratch.json(&format!("{run}/summary.json"))["warnings"].to_string()
}

/// A little-endian SAC file, to be changed and saved under another name.
struct Sac(Vec<u8>);

impl Sac {
    fn read(scratch: &Scratch, name: &str) -> Self {
        Self(std::fs::read(scratch.path(name)).unwrap())
    }

    fn channel(mut self, channel: &str) -> Self {
        self.0[600..608].copy_from_slice(format!("{channel:8}").as_bytes());
        self
    }

    /// `change` is given each sample's number and value.
    fn samples(mut self, change: impl Fn(usize, f32) -> f32) -> Self {
        for (index, bytes) in self.0[632..].as_chunks_mut().0.iter_mut().enumerate() {
            *bytes = change(index, f32::from_le_bytes(*bytes)).to_le_bytes();
        }
        self
    }

    fn write(self, scratch: &Scratch, name: &str) {
        std::fs::create_dir_all(scratch.path(name).parent().unwrap()).unwrap();
        scratch.write(name, self.0);
    }
}
