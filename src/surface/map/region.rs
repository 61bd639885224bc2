//! The model's extent and spacing, chosen from where the stations are.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::spline::Mesh;
use super::{Settings, Survey};
use crate::error::{Result, ensure};
use crate::geo::{Frame, Point, Position};
use crate::stats::{median, quantile, range, significant};
use crate::surface::MapGrid;

/// The most splines of a mesh whose spacing is chosen here, and of any mesh.
const USUAL_SPLINES: usize = 1200;
const MOST_SPLINES: usize = 6000;
/// The furthest that a station may be from the centre, in km.
const WIDEST_KM: f64 = 4500.0;

pub struct Region {
    pub frame: Frame,
    pub grid: MapGrid,
    /// Each station's place on the map; `None` if it has no data or is out of reach.
    pub stations: Vec<Option<Point>>,
    /// Each station's nearest neighbour.
    pub(super) neighbours: Vec<usize>,
    pub(super) mesh: Mesh,
    /// The ranges of `x` and `y` that the mesh covers.
    pub(super) extent: [[f64; 2]; 2],
    pub(super) margin_km: f64,
    pub(super) wavefront_spacing_km: f64,
    /// The convex hull of the stations, anticlockwise.
    outline: Vec<Point>,
}

impl Region {
    /// Fills in the settings that it chooses.
    pub fn choose(survey: &Survey, settings: &mut Settings) -> Result<Self> {
        let used = within_reach(survey, &mut settings.mesh.reach_km);
        let places: Vec<Position> = used.iter().map(|&station| survey.stations[station].position).collect();
        let frame = Frame::around(places.iter().copied());
        let points: Vec<Point> = places.iter().map(|&place| Point { z: 0.0, ..frame.project(place) }).collect();
        let radius = points.iter().map(|&point| frame.distance(point, Point::default())).fold(0.0, f64::max);
        ensure!(used.len() >= 3 && radius > 0.01, "a map needs delays at 3 or more stations in different places");
        ensure!(
            radius <= WIDEST_KM,
            "stations lie up to {radius:.0} km from their centre; the limit is {WIDEST_KM} km: set mesh.reach_km"
        );
        let tree = RTree::bulk_load(points.iter().zip(&used).map(|(p, &i)| GeomWithData::new([p.x, p.y], i)).collect());
        let mut stations = vec![None; survey.stations.len()];
        let mut neighbours = vec![0; survey.stations.len()];
        let mut gaps = Vec::new();
        for (&point, &station) in points.iter().zip(&used) {
            let near: Vec<_> =
                tree.nearest_neighbor_iter([point.x, point.y]).filter(|n| n.data != station).take(3).collect();
            let [x, y] = *near[near.len() - 1].geom();
            gaps.push(point.separation(Point { x, y, z: 0.0 }));
            stations[station] = Some(point);
            neighbours[station] = near[0].data;
        }
        let bounds = [range(points.iter().map(|p| p.x)), range(points.iter().map(|p| p.y))];
        let extent = |margin: f64| bounds.map(|[low, high]| [low - margin, high + margin]);
        let given_margin = settings.mesh.margin_km;
        let mesh_of = |spacing: f64| Mesh::covering(extent(given_margin.unwrap_or(2.0 * spacing)), spacing);
        // Paths between pairs of stations cross from all sides and end within the array, so they resolve finer detail.
        let share = if survey.sources.iter().all(|source| source.station.is_some()) { 0.5 } else { 0.7 };
        let spacing = *settings.mesh.spacing_km.get_or_insert_with(|| {
            let mut spacing = significant((share * median(gaps).unwrap_or(0.0)).clamp(radius / 100.0, radius / 2.0), 2);
            while mesh_of(spacing).size() > USUAL_SPLINES {
                spacing = significant(1.06 * spacing, 2);
            }
            spacing
        });
        let mesh = mesh_of(spacing);
        let margin_km = *settings.mesh.margin_km.get_or_insert(2.0 * spacing);
        ensure!(
            mesh.size() <= MOST_SPLINES,
            "a spacing of {spacing} km needs {} splines; the limit is {MOST_SPLINES}: raise mesh.spacing_km",
            mesh.size()
        );
        ensure!(
            margin_km >= spacing / 2.0,
            "mesh.margin_km must be at least half of mesh.spacing_km, which is {spacing}"
        );
        let wavefront_spacing_km = *settings.mesh.wavefront_spacing_km.get_or_insert(significant(1.25 * spacing, 2));
        ensure!(
            wavefront_spacing_km >= spacing / 2.0,
            "mesh.wavefront_spacing_km must be at least half of mesh.spacing_km, which is {spacing}"
        );
        let grid_km = *settings.grid_km.get_or_insert(significant(spacing / 2.0, 2).min(25.0));
        let grid = MapGrid::around(&frame, &places, grid_km, margin_km / 2.0)?;
        let extent = extent(margin_km);
        let outline = convex_hull(points);
        Ok(Self { frame, grid, stations, neighbours, mesh, extent, margin_km, wavefront_spacing_km, outline })
    }

    /// Whether each node of the grid lies within the outline of the stations.
    pub fn inside(&self) -> Vec<bool> {
        let edges = || self.outline.iter().zip(self.outline.iter().cycle().skip(1));
        self.nodes().map(|node| edges().all(|(&from, &to)| turn(from, to, node) >= 0.0)).collect()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = Point> {
        self.grid.positions().map(|position| self.frame.project(position))
    }
}

/// The stations that have data, less those so far from the rest that they would only dilute the mesh.
fn within_reach(survey: &Survey, reach_km: &mut Option<f64>) -> Vec<usize> {
    let mut active = vec![false; survey.stations.len()];
    for delay in &survey.delays {
        active[delay.station as usize] = true;
        survey.sources[delay.source as usize].station.into_iter().for_each(|station| active[station as usize] = true);
    }
    let active: Vec<usize> = (0..active.len()).filter(|&station| active[station]).collect();
    let places = || active.iter().map(|&station| survey.stations[station].position);
    let frame = Frame::around(places());
    let points: Vec<Point> = places().map(|place| frame.project(place)).collect();
    let middle = |of: fn(&Point) -> f64| median(points.iter().map(of)).unwrap_or(0.0);
    let middle = Point { x: middle(|p| p.x), y: middle(|p| p.y), z: 0.0 };
    let distances: Vec<f64> = points.iter().map(|&point| frame.distance(point, middle)).collect();
    let usual = quantile(distances.iter().copied(), 0.9).unwrap_or(0.0);
    let reach = *reach_km.get_or_insert(significant(3.0 * usual, 2).clamp(1.0, 20_100.0));
    active.into_iter().zip(distances).filter(|&(_, distance)| distance <= reach).map(|(station, _)| station).collect()
}

/// Positive if the way from `a` through `b` to `c` turns left.
fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)
}

/// Andrew's (1979) monotone chain.
fn convex_hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut hull = Vec::new();
    for _ in 0..2 {
        let start = hull.len();
        for &point in &points {
            while hull.len() >= start + 2 && turn(hull[hull.len() - 2], hull[hull.len() - 1], point) <= 0.0 {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}
