//! A figure: panels in rows and columns, with their frames lined up.

use super::keys::{self, Key};
use super::{Anchor, Canvas, Plot, Text};
use crate::error::Result;

const HEADING_TEXT: Text = Text { bold: true, ..Text::new(13.0, Anchor::Start) };
const NOTE_TEXT: Text = Text::new(9.5, Anchor::Start);
const GAP_PX: f64 = 10.0;

pub struct Figure {
    title: String,
    note: String,
    columns: usize,
    panels: Vec<Plot>,
    legend: Vec<(Key, String)>,
}

impl Figure {
    /// `title` stands above the panels, unless it is empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), note: String::new(), columns: 1, panels: Vec::new(), legend: Vec::new() }
    }

    /// How many panels stand side by side: one unless set.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Adds a panel, filling rows from the left.
    pub fn panel(self, panel: Plot) -> Self {
        self.panels([panel])
    }

    pub fn panels(mut self, panels: impl IntoIterator<Item = Plot>) -> Self {
        self.panels.extend(panels);
        self
    }

    /// Small print under the panels, wrapped to their width.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Puts (a), (b) and so on before the titles of the panels so far.
    pub fn lettered(mut self) -> Self {
        for (panel, letter) in self.panels.iter_mut().zip('a'..='z') {
            panel.title = format!("({letter}) {}", panel.title);
        }
        self
    }

    /// Gathers the legends of the panels so far into one, and keeps only the last of like colour bars in a row.
    pub fn shared_keys(mut self) -> Self {
        for entry in self.panels.iter_mut().flat_map(|panel| panel.legend.drain(..)) {
            if self.legend.iter().all(|known| known.1 != entry.1) {
                self.legend.push(entry);
            }
        }
        for row in self.panels.chunks_mut(self.columns) {
            for i in 1..row.len() {
                if row[i - 1].color_bar == row[i].color_bar {
                    row[i - 1].color_bar = None;
                }
            }
        }
        self
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    pub fn svg(&self) -> String {
        let mut canvas = Canvas::default();
        canvas.text([GAP_PX, GAP_PX + 7.0], &self.title, HEADING_TEXT);
        let top = if self.title.is_empty() { GAP_PX } else { GAP_PX + 20.0 };
        let (lefts, right) = self.tracks(0, GAP_PX, |panel| panel % self.columns);
        let (tops, mut bottom) = self.tracks(1, top, |panel| panel / self.columns);
        for (i, panel) in self.panels.iter().enumerate() {
            panel.render(&mut canvas, [lefts[i % self.columns], tops[i / self.columns]]);
        }
        let width = right.max(HEADING_TEXT.width(&self.title) + 2.0 * GAP_PX).max(120.0);
        let left = lefts.first().copied().unwrap_or(GAP_PX);
        keys::legend(&mut canvas, &self.legend, [left, bottom - GAP_PX], width - left - GAP_PX);
        let legend = keys::legend_size(&self.legend, width - left - GAP_PX);
        bottom += legend[1];
        for line in wrapped(&self.note, width - 2.0 * GAP_PX) {
            canvas.text([GAP_PX, bottom + 1.0], &line, NOTE_TEXT);
            bottom += 13.0;
        }
        canvas.finish([width.max(left + legend[0]), bottom], &self.title)
    }

    /// The figure as a PNG file with so many dots to the inch; 96 gives one dot to a pixel.
    pub fn png(&self, dpi: f64) -> Result<Vec<u8>> {
        super::render::rasterise(&self.svg(), dpi)
    }

    /// Where the frames of each column (`axis` 0) or row (1) start, and where the last one's room ends.
    fn tracks(&self, axis: usize, start: f64, track_of: impl Fn(usize) -> usize) -> (Vec<f64>, f64) {
        let mut rooms: Vec<[f64; 2]> = Vec::new();
        for (i, panel) in self.panels.iter().enumerate() {
            rooms.resize(rooms.len().max(track_of(i) + 1), [0.0; 2]);
            let margins = panel.margins();
            let room = &mut rooms[track_of(i)];
            *room = [room[0].max(margins[axis]), room[1].max(panel.frame_size()[axis] + margins[axis + 2])];
        }
        let mut end = start;
        let starts = rooms.iter().map(|[before, rest]| {
            end += before + rest + GAP_PX;
            end - rest - GAP_PX
        });
        (starts.collect(), end)
    }
}

fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if NOTE_TEXT.width(&format!("{line} {word}")) <= width => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
