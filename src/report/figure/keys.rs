//! Legends and colour bars. Both stand outside the frame, where they hide nothing.

use super::axis::TICK_TEXT;
use super::plot::{AXIS_TEXT, FRAME};
use super::{Anchor, Axis, Canvas, ColorScale, Marker, Style, Text, Xy};

const KEY_TEXT: Text = Text { anchor: Anchor::Start, ..TICK_TEXT };
const ROW_PX: f64 = 16.0;
const KEY_PX: f64 = 23.0;
/// From the frame to the left and right sides of a colour bar.
const BAR_PX: [f64; 2] = [10.0, 21.0];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Key {
    Line(Style),
    Patch(Style),
    Marker(Marker),
}

/// Where each entry starts, in rows that are about `width` long.
fn places(entries: &[(Key, String)], width: f64) -> Vec<Xy> {
    let mut next = [0.0, 2.0 + ROW_PX / 2.0];
    let place = |(_, name): &(Key, String)| {
        let length = KEY_PX + KEY_TEXT.width(name);
        let at = if next[0] > 0.0 && next[0] + length > width { [0.0, next[1] + ROW_PX] } else { next };
        next = [at[0] + length + 12.0, at[1]];
        at
    };
    entries.iter().map(place).collect()
}

pub(super) fn legend_size(entries: &[(Key, String)], width: f64) -> Xy {
    places(entries, width).iter().zip(entries).fold([0.0; 2], |size, (at, (_, name))| {
        [size[0].max(at[0] + KEY_PX + KEY_TEXT.width(name)), at[1] + ROW_PX / 2.0]
    })
}

pub(super) fn legend(canvas: &mut Canvas, entries: &[(Key, String)], corner: Xy, width: f64) {
    for (at, (key, name)) in places(entries, width).iter().zip(entries) {
        let [x, y] = [corner[0] + at[0], corner[1] + at[1]];
        match *key {
            Key::Line(style) => canvas.line(&[[x, y], [x + 18.0, y]], style),
            Key::Patch(style) => canvas.rectangle([x + 2.0, y - 5.0], [x + 18.0, y + 5.0], style),
            Key::Marker(marker) => {
                canvas.markers(&[[x + 12.0, y]], Marker { size: marker.size.clamp(3.0, 15.0), ..marker })
            }
        }
        canvas.text([x + KEY_PX, y], name, KEY_TEXT);
    }
}

fn bar_axis(scale: &ColorScale) -> Axis {
    if scale.log { Axis::log("") } else { Axis::linear("") }.range(scale.range)
}

/// The room that a colour bar of this height takes beside a frame.
pub(super) fn bar_width(scale: &ColorScale, height: f64) -> f64 {
    let ticks = bar_axis(scale).ticks_along(height, false);
    BAR_PX[1] + 24.0 + ticks.iter().map(|tick| KEY_TEXT.width(&tick.1)).fold(0.0, f64::max)
}

/// Draws a colour bar beside the frame whose top right corner is `corner`.
pub(super) fn bar(canvas: &mut Canvas, scale: &ColorScale, corner: Xy, height: f64) {
    let [left, right] = BAR_PX.map(|px| corner[0] + px);
    let top = corner[1];
    let axis = bar_axis(scale);
    let rgba: Vec<u8> = scale.colors().iter().rev().flat_map(|c| [c.0[0], c.0[1], c.0[2], 255]).collect();
    canvas.image([left, top], [right - left, height], 1, &rgba);
    canvas.rectangle([left, top], [right, top + height], FRAME);
    for (value, label) in axis.ticks_along(height, false).into_iter().filter(|tick| !tick.1.is_empty()) {
        let y = axis.ruler(top + height, top).pixel(value);
        canvas.line(&[[right, y], [right + 3.0, y]], FRAME);
        canvas.text([right + 5.0, y], &label, KEY_TEXT);
    }
    let middle = [corner[0] + bar_width(scale, height) - 8.0, top + height / 2.0];
    canvas.text(middle, &scale.label, Text { upright: true, ..AXIS_TEXT });
}
