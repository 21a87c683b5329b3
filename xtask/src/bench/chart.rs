//! Draws how many times faster Finita is than its peers, as bars on a logarithmic scale.

use std::fmt::Write;

use super::comparison::Measured;
use super::engine::Engine;

const WIDTH: f64 = 760.0;
/// Where the bars start, and the room that the longest leaves for its label.
const LEFT: f64 = 215.0;
const RIGHT: f64 = 55.0;
const TOP: f64 = 64.0;
const BAR: f64 = 13.0;
const COLOURS: [&str; 3] = ["#0072b2", "#e69f00", "#009e73"];

/// An SVG picture with a group of bars for each of `results`.
pub(super) fn draw(results: &[Measured], peers: &[Engine; 3]) -> String {
    let ratios = results.iter().flat_map(|each| peers.iter().filter_map(|&peer| each.ratio(peer)));
    let greatest = ratios.fold(10.0, f64::max);
    let x = |ratio: f64| LEFT + (WIDTH - LEFT - RIGHT) * ratio.max(1.0).ln() / greatest.ln();
    let (mut bars, mut y) = (String::new(), TOP);
    for (at, (peer, colour)) in peers.iter().zip(COLOURS).enumerate() {
        let left = LEFT + 150.0 * at as f64;
        bar(&mut bars, [left, 34.0, BAR], colour, &peer.to_string());
    }
    for measured in results {
        let name = measured.name.replace('&', "&amp;").replace('<', "&lt;");
        let label = format!(r#"x="{}" y="{}" text-anchor="end""#, LEFT - 8.0, y + BAR - 3.0);
        _ = writeln!(bars, "<text {label}>{name}</text>");
        for (&peer, colour) in peers.iter().zip(COLOURS) {
            let Some(ratio) = measured.ratio(peer) else { continue };
            let label = format!("{ratio:.*}×", usize::from(ratio < 10.0));
            bar(&mut bars, [LEFT, y, x(ratio) - LEFT], colour, &label);
            y += BAR;
        }
        y += BAR;
    }
    let height = y + BAR;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
<text x="{LEFT}" y="20" font-size="14" font-weight="bold">A peer's time over Finita's (logarithmic)</text>
"##
    );
    for tick in
        std::iter::successors(Some(1.0), |it| Some(it * 10.0)).take_while(|&it| it <= greatest)
    {
        let x = x(tick);
        _ = writeln!(svg, r##"<path d="M{x:.1} {}V{}" stroke="#ddd"/>"##, TOP - 6.0, y - 6.0);
        _ = writeln!(
            svg,
            r#"<text x="{x:.1}" y="{}" text-anchor="middle">{tick}×</text>"#,
            y + 7.0
        );
    }
    svg + &bars + "</svg>\n"
}

fn bar(svg: &mut String, [x, y, width]: [f64; 3], colour: &str, label: &str) {
    let height = BAR - 2.0;
    _ = write!(
        svg,
        r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{height}" fill="{colour}"/>"#
    );
    _ = writeln!(svg, r#"<text x="{:.1}" y="{}">{label}</text>"#, x + width + 4.0, y + BAR - 3.0);
}
