//! Prints a drawing as SVG that refers to nothing outside itself.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::drawing::{Arrow, Drawing, Edge, Label, Line, Node, Shape};
use super::layout::{Extent, Layout, Point, layout};

/// A character of the usual monospace fonts at the size used, and a line of them.
const CHARACTER: f64 = 7.9;
const LINE: f64 = 16.0;
const PADDING: f64 = 10.0;
/// How far a loop reaches out from its node.
const LOOP: f64 = 26.0;
const ARROWHEAD: f64 = 8.0;

/// None if the drawing is too large.
pub(super) fn print(drawing: &Drawing) -> Option<String> {
    let (loops, links): (Vec<_>, Vec<_>) =
        drawing.edges.iter().partition(|edge| edge.from == edge.to);
    let extent = |node| {
        let (width, height) = size(node);
        Extent { left: width / 2.0, right: width / 2.0, height }
    };
    let mut extents: Vec<_> = drawing.nodes.iter().map(extent).collect();
    // A node's loops nest, each around the label of the one before.
    let mut reaches = Vec::new();
    for edge in &loops {
        let (extent, label) = (&mut extents[edge.from], beside(&edge.label));
        reaches.push(extent.right + LOOP);
        extent.right += LOOP + label.right;
        extent.height = extent.height.max(label.height);
    }
    let ends: Vec<_> = links.iter().map(|edge| (edge.from, edge.to, beside(&edge.label))).collect();
    let mut layout = layout(&extents, &ends)?;
    let places: Vec<_> = layout.points.iter().map(|point| point.x).collect();
    for side in layout.points.iter_mut().flat_map(|point| &mut point.neighbours) {
        side.sort_by(|&one, &other| places[one].total_cmp(&places[other]));
    }

    let mut canvas =
        Canvas { drawing, layout: &layout, shapes: String::new(), texts: String::new() };
    links
        .iter()
        .zip(&layout.routes)
        .filter(|(edge, _)| edge.line != Line::Hidden)
        .for_each(|(edge, route)| canvas.link(edge, route));
    loops.iter().zip(reaches).for_each(|(edge, reach)| canvas.self_loop(edge, reach));
    drawing.nodes.iter().zip(&layout.points).for_each(|(node, point)| canvas.node(node, point));
    let (Canvas { shapes, texts, .. }, Layout { width, height, .. }) = (canvas, &layout);
    Some(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <g stroke-width=\"1.3\">\n{shapes}</g>\n\
         <g font-family=\"'DejaVu Sans Mono', Menlo, Consolas, monospace\" font-size=\"13\" \
         fill=\"#1f2328\">\n{texts}</g>\n</svg>\n"
    ))
}

struct Canvas<'a> {
    drawing: &'a Drawing,
    layout: &'a Layout,
    shapes: String,
    texts: String,
}

impl Canvas<'_> {
    fn node(&mut self, node: &Node, &Point { x, y, .. }: &Point) {
        let (width, height) = size(node);
        if node.shape != Shape::Text {
            let radius = if node.shape == Shape::Round { 13 } else { 2 };
            _ = writeln!(
                self.shapes,
                r#"<rect x="{:.1}" y="{:.1}" width="{width:.1}" height="{height}" rx="{radius}" fill="{}" stroke="{}"/>"#,
                x - width / 2.0,
                y - height / 2.0,
                node.tone.fill(),
                node.tone.stroke()
            );
        }
        self.text(&node.label, (x, y), "middle");
    }

    /// An edge runs straight through each layer, and bends between them.
    fn link(&mut self, edge: &Edge, route: &[usize]) {
        let (points, last) = (&self.layout.points, route.len() - 1);
        let (start, end) =
            (self.port(route[0], route[1], 1), self.port(route[last], route[last - 1], 0));
        let mut path = format!("M{:.1} {:.1}", start.0, start.1);
        let mut x = start.0;
        // A layer with no height has nothing to steer round.
        let stops: Vec<_> =
            route.iter().map(|&each| &points[each]).filter(|each| each.band > 0.0).collect();
        for (index, [upper, lower]) in stops.array_windows().enumerate() {
            let (mut top, mut bottom) = (upper.y + upper.band / 2.0, lower.y - lower.band / 2.0);
            // An arrowhead needs a straight piece behind it.
            top = top.max(start.1 + ARROWHEAD);
            bottom = bottom.min(end.1 - ARROWHEAD);
            let (next, middle) =
                (if index + 2 == stops.len() { end.0 } else { lower.x }, top.midpoint(bottom));
            _ = write!(
                path,
                "V{top:.1}C{x:.1} {middle:.1} {next:.1} {middle:.1} {next:.1} {bottom:.1}"
            );
            x = next;
        }
        self.stroke(edge, &format!("{path}V{:.1}", end.1));
        if edge.arrow != Arrow::None {
            let points_down = (edge.arrow == Arrow::Forward) == (edge.from == route[0]);
            let (tip, way) = if points_down { (end, 1.0) } else { (start, -1.0) };
            self.arrowhead(edge, tip, (0.0, way));
        }
        let middle = &points[route[route.len() / 2]];
        self.text(&edge.label, (middle.x + PADDING / 2.0, middle.y), "start");
    }

    /// Where the edge to `neighbour` meets `node`. Those on one `side` are spread along it.
    fn port(&self, node: usize, neighbour: usize, side: usize) -> (f64, f64) {
        let (points, (width, height)) = (&self.layout.points, size(&self.drawing.nodes[node]));
        let Point { x, y, neighbours, .. } = &points[node];
        let rank = neighbours[side].partition_point(|&each| points[each].x < points[neighbour].x);
        let count = neighbours[side].len() as f64;
        let step = ((width - PADDING) / count).min(14.0);
        (x + step * (rank as f64 - (count - 1.0) / 2.0), y + height * (side as f64 - 0.5))
    }

    fn self_loop(&mut self, edge: &Edge, reach: f64) {
        let Point { x, y, .. } = self.layout.points[edge.from];
        let (side, far) = (x + size(&self.drawing.nodes[edge.from]).0 / 2.0 - 1.0, x + reach);
        let (top, bottom, turn) = (y - 7.0, y + 7.0, far - 7.0);
        self.stroke(
            edge,
            &format!("M{side:.1} {top:.1}H{turn:.1}A7 7 0 0 1 {turn:.1} {bottom:.1}H{side:.1}"),
        );
        if edge.arrow != Arrow::None {
            self.arrowhead(edge, (side, bottom), (-1.0, 0.0));
        }
        self.text(&edge.label, (far + PADDING / 2.0, y), "start");
    }

    fn stroke(&mut self, edge: &Edge, path: &str) {
        let (colour, dashes) =
            (edge.tone.stroke(), if edge.line == Line::Dashed { "5 4" } else { "none" });
        _ = writeln!(
            self.shapes,
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}"/>"#
        );
    }

    /// `(dx, dy)` is the way that it points, of length one.
    fn arrowhead(&mut self, edge: &Edge, (x, y): (f64, f64), (dx, dy): (f64, f64)) {
        let corner = |side: f64| {
            format!("{:.1} {:.1}", x - ARROWHEAD * dx + side * dy, y - ARROWHEAD * dy + side * dx)
        };
        let (left, right, colour) = (corner(-4.0), corner(4.0), edge.tone.stroke());
        _ = writeln!(self.shapes, r#"<path d="M{x:.1} {y:.1}L{left}L{right}Z" fill="{colour}"/>"#);
    }

    fn text(&mut self, label: &Label, (x, middle): (f64, f64), anchor: &str) {
        let mut y = middle - measure(label).1 / 2.0 + LINE * 0.78;
        for line in label.lines() {
            let line = line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            _ = writeln!(
                self.texts,
                r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{line}</text>"#
            );
            y += LINE;
        }
    }
}

fn size(node: &Node) -> (f64, f64) {
    let (width, height) = measure(&node.label);
    (width.max(2.0 * CHARACTER) + 2.0 * PADDING, height + PADDING)
}

/// The room for a label on the right of a line.
fn beside(label: &Label) -> Extent {
    let (width, height) = measure(label);
    Extent { left: 0.0, right: width, height }
}

fn measure(label: &Label) -> (f64, f64) {
    let longest = label.lines().iter().map(|line| line.width()).max().unwrap_or(0);
    (longest as f64 * CHARACTER, label.lines().len() as f64 * LINE)
}
