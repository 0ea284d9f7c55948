//! The table and the chart.

use std::path::Path;
use std::{fs, io};

use super::Figure;

/// The rows that the chart shows, wins or not.
const CHARTED: [&str; 9] = [
    "fire on one thread",
    "fire across threads",
    "pipeline of 10",
    "ask between tasks",
    "bytes in to bytes out",
    "pool on two threads",
    "decode an IPv4 header",
    "encode web logs",
    "decode web logs",
];

#[derive(Clone, Copy)]
struct Row<'a> {
    ours: &'a Figure,
    peer: &'a Figure,
    limit: Option<&'a Figure>,
}

impl Row<'_> {
    fn title(&self) -> String {
        format!("{}{}", self.ours.work, self.ours.name.trim_start_matches("eventwire"))
    }

    fn ratio(&self) -> f64 {
        self.peer.nanoseconds / self.ours.nanoseconds
    }
}

fn rows<'a>(figures: &'a [Figure]) -> Vec<Row<'a>> {
    let is_ours = |figure: &Figure| figure.name.starts_with("eventwire");
    let is_limit = |figure: &Figure| figure.name.starts_with("limit: ");
    let row = |ours: &'a Figure| {
        let others = || figures.iter().filter(|other| other.work == ours.work && !is_ours(other));
        let quicker =
            |left: &&Figure, right: &&Figure| left.nanoseconds.total_cmp(&right.nanoseconds);
        let peer = others().filter(|other| !is_limit(other)).min_by(quicker)?;
        Some(Row { ours, peer, limit: others().filter(|other| is_limit(other)).min_by(quicker) })
    };
    figures.iter().filter(|figure| is_ours(figure)).filter_map(row).collect()
}

/// About three significant digits.
fn rounded(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    let unit = 10_f64.powf(value.log10().floor() - 2.0).max(0.01);
    format!("{:.decimals$}", (value / unit).round() * unit)
}

/// Each row from the round in which its ratio was the median. All rounds have the same rows.
fn medians<'a>(rounds: &[Vec<Row<'a>>]) -> Vec<Row<'a>> {
    let median = |place| {
        let mut rows: Vec<Row<'_>> = rounds.iter().map(|round| round[place]).collect();
        rows.sort_by(|left, right| left.ratio().total_cmp(&right.ratio()));
        rows[rounds.len() / 2]
    };
    (0..rounds[0].len()).map(median).collect()
}

fn table(rows: &[Row<'_>], rounds: &[Vec<Row<'_>>]) -> String {
    let named = |figure: &Figure| {
        format!("{} {}", figure.name.trim_start_matches("limit: "), rounded(figure.nanoseconds))
    };
    let line = |(place, row): (usize, &Row<'_>)| {
        let ratios = || rounds.iter().map(|round| round[place].ratio());
        let least = rounded(ratios().fold(f64::INFINITY, f64::min));
        let most = rounded(ratios().fold(0.0, f64::max));
        let (title, ours, peer) = (row.title(), rounded(row.ours.nanoseconds), named(row.peer));
        let limit = row.limit.map(named).unwrap_or_default();
        let mark = if row.ratio() < 1.0 { "**" } else { "" };
        let counts = row.ours.allocations.zip(row.peer.allocations);
        let counts =
            counts.map(|(ours, peer)| format!("{ours:.2} / {peer:.2}")).unwrap_or_default();
        format!(
            "| {title} | {ours} | {peer} | {limit} | {mark}{}{mark} | {least}–{most} | {counts} |\n",
            rounded(row.ratio())
        )
    };
    let head = "| Work | eventwire, ns | Best peer | Limit | Ratio | Its range | Allocations, ours / theirs |";
    format!(
        "{head}\n|---|---|---|---|---|---|---|\n{}",
        rows.iter().enumerate().map(line).collect::<String>()
    )
}

/// Bars on a logarithmic scale, to the right of a line for a win and to its left for a loss.
fn chart(rows: &[Row<'_>]) -> String {
    const LEVEL: f64 = 290.0;
    const DOUBLING: f64 = 44.0;

    let shown = CHARTED.iter().filter_map(|title| rows.iter().find(|row| row.title() == *title));
    let (mut y, mut marks) = (34, Vec::new());
    for row in shown {
        let end = LEVEL + DOUBLING * row.ratio().log2().clamp(-1.5, 5.5);
        let (left, width) = (end.min(LEVEL), (end - LEVEL).abs());
        let colour = if row.ratio() < 1.0 { "#c4502e" } else { "#2e7dc4" };
        let (label, peer) =
            (left + width + 6.0, row.peer.name.replace('&', "&amp;").replace('<', "&lt;"));
        marks.push(format!(
            "<text x='10' y='{0}'>{1}</text>\n\
             <rect x='{left:.0}' y='{y}' width='{width:.0}' height='16' fill='{colour}'/>\n\
             <text x='{label:.0}' y='{0}'>{2:.1} × {peer}</text>\n",
            y + 13,
            row.title(),
            row.ratio(),
        ));
        y += 22;
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='680' height='{0}' font-family='sans-serif' font-size='13'>\n\
         <rect width='680' height='{0}' fill='white'/>\n\
         <text x='10' y='20' font-weight='bold'>Speed as a multiple of the best peer's, on a logarithmic scale</text>\n\
         {1}<path d='M{LEVEL} 30V{y}' stroke='black'/>\n</svg>\n",
        y + 6,
        marks.concat(),
    )
}

pub(super) fn write(rounds: &[Vec<Figure>]) -> io::Result<()> {
    let rounds: Vec<_> = rounds.iter().map(|round| rows(round)).collect();
    let (rows, folder) = (medians(&rounds), Path::new(env!("CARGO_TARGET_TMPDIR")));
    println!("\n{}", table(&rows, &rounds));
    fs::write(folder.join("speed.svg"), chart(&rows))?;
    println!("The chart is {}", folder.join("speed.svg").display());
    Ok(())
}
