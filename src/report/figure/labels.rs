//! Names beside points, placed so that none covers another.

use super::{Anchor, Canvas, Plot, Text, View, Xy};

const LABEL_TEXT: Text = Text { halo: true, ..Text::new(9.0, Anchor::Middle) };
/// The room kept clear round a labelled point.
const CLEAR_PX: f64 = 4.5;

pub(super) struct Label {
    pub at: Xy,
    pub text: String,
    /// Stands on its point, as on a contour, and not beside it.
    pub centred: bool,
}

/// The top left and bottom right corners of a rectangle.
pub(super) type Area = [Xy; 2];

impl Plot {
    /// Names points. A name goes on the first free side of its point, and is left out if there is none: give the
    /// important ones first.
    pub fn labels(&mut self, labels: impl IntoIterator<Item = (Xy, impl Into<String>)>) -> &mut Self {
        self.labels.extend(labels.into_iter().map(|(at, text)| Label { at, text: text.into(), centred: false }));
        self
    }
}

pub(super) fn place(canvas: &mut Canvas, view: &View, labels: &[Label], taken: Option<Area>) {
    let about = |[x, y]: Xy, [dx, dy]: Xy| [[x - dx, y - dy], [x + dx, y + dy]];
    let overlap = |a: &Area, b: &Area| (0..2).all(|i| a[0][i] < b[1][i] && b[0][i] < a[1][i]);
    let shown = || labels.iter().map(|label| (view.at(label.at), label)).filter(|(at, _)| view.shows(*at, 0.5));
    let points = shown().filter(|(_, label)| !label.centred).map(|(at, _)| about(at, [CLEAR_PX - 0.5; 2]));
    let mut taken: Vec<Area> = taken.into_iter().chain(points).collect();
    for (at, label) in shown() {
        let half = [LABEL_TEXT.width(&label.text) / 2.0 + 1.5, LABEL_TEXT.size / 2.0 + 1.0];
        let sides: &[Xy] = match label.centred {
            true => &[[0.0, 0.0]],
            false => &[[1., 0.], [-1., 0.], [0., -1.], [0., 1.], [1., -1.], [-1., -1.], [1., 1.], [-1., 1.]],
        };
        let mut centres = sides.iter().map(|side| [0, 1].map(|i| at[i] + side[i] * (half[i] + CLEAR_PX)));
        let free = |area: Area| area.iter().all(|c| view.shows(*c, 0.0)) && !taken.iter().any(|t| overlap(t, &area));
        if let Some(centre) = centres.find(|centre| free(about(*centre, half))) {
            canvas.text(centre, &label.text, LABEL_TEXT);
            taken.push(about(centre, half));
        }
    }
}
