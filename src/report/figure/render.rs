//! PNG files: of pixels, and of a figure's SVG with the embedded font.

use resvg::{tiny_skia, usvg};

use crate::error::{Error, Result, ensure};

const MOST_PIXELS: f64 = 2e8;

/// `rgba` holds at least one whole row of `columns` pixels.
pub(super) fn encode_png(columns: usize, rgba: &[u8], dpi: Option<f64>) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns as u32, (rgba.len() / 4 / columns) as u32);
    encoder.set_color(png::ColorType::Rgba);
    // The previews that commands write unasked are better fast; pictures for print or for a page are better small.
    let (compression, filter) = match dpi {
        Some(..=96.0) => (png::Compression::Fast, png::FilterType::Up),
        _ => (png::Compression::Default, png::FilterType::NoFilter),
    };
    encoder.set_compression(compression);
    encoder.set_filter(filter);
    let per_metre = dpi.map(|dpi| (dpi / 0.0254).round() as u32);
    encoder.set_pixel_dims(per_metre.map(|n| png::PixelDimensions { xppu: n, yppu: n, unit: png::Unit::Meter }));
    encoder.write_header().and_then(|mut writer| writer.write_image_data(rgba)).expect("whole rows fit in memory");
    file
}

pub(super) fn rasterise(svg: &str, dpi: f64) -> Result<Vec<u8>> {
    let mut options = usvg::Options::default();
    for font in [dejavu::sans::regular(), dejavu::sans::bold()] {
        options.fontdb_mut().load_font_data(font.to_vec());
    }
    let tree = usvg::Tree::from_str(svg, &options).map_err(|error| Error::new(format!("cannot draw: {error}")))?;
    let zoom = dpi / 96.0;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (f64::from(side) * zoom).round());
    ensure!(width * height <= MOST_PIXELS, "a picture of {width} by {height} pixels is too large: lower the dpi");
    let mut pixels = tiny_skia::Pixmap::new(width as u32, height as u32)
        .ok_or_else(|| Error::new(format!("the picture has no pixels at {dpi} dpi: raise the dpi")))?;
    pixels.fill(tiny_skia::Color::WHITE);
    resvg::render(&tree, tiny_skia::Transform::from_scale(zoom as f32, zoom as f32), &mut pixels.as_mut());
    Ok(encode_png(width as usize, pixels.data(), Some(dpi)))
}
