//! The table and the chart.

use std::path::Path;
use std::{fs, io};

use super::Figure;

/// The rows that the chart shows, wins or not.
const CHARTED: [&str; 11] = [
    "ten stages, `together`",
    "bytes in to bytes out, `together`",
    "one producer, `sender`",
    "eight producers, `sender`",
    "trickle, spinning, median, `busy_poll`",
    "pipeline of ten tasks",
    "ask between tasks",
    "pool on two threads",
    "decode an IPv4 header",
    "encode web logs",
    "decode web logs",
];

const COLUMNS: [&str; 9] = [
    "Work",
    "eventwire, ns",
    "Strongest peer",
    "Ratio",
    "Its range",
    "Best actor crate",
    "Ratio",
    "Limit",
    "Allocations, ours / theirs",
];

const ACTOR_CRATES: [&str; 4] = ["actix", "kameo", "ractor", "xtra"];

#[derive(Clone, Copy)]
struct Row<'a> {
    ours: &'a Figure,
    peer: &'a Figure,
    actor: Option<&'a Figure>,
    limit: Option<&'a Figure>,
    /// Its peer has been named, and need not be the strongest.
    is_extra: bool,
}

impl Row<'_> {
    fn title(&self) -> String {
        let beside =
            self.ours.also_beside.filter(|_| self.is_extra).map(|peer| format!(", beside {peer}"));
        format!(
            "{}{}{}",
            self.ours.work,
            self.ours.name.trim_start_matches("eventwire"),
            beside.unwrap_or_default()
        )
    }

    fn ratio(&self) -> f64 {
        self.peer.nanoseconds / self.ours.nanoseconds
    }
}

fn rows(figures: &[Figure]) -> Vec<Row<'_>> {
    let is_ours = |name: &str| name.starts_with("eventwire");
    let is_limit = |name: &str| name.starts_with("limit: ");
    let mut rows = Vec::new();
    for ours in figures.iter().filter(|figure| is_ours(&figure.name)) {
        let quickest = |is_wanted: &dyn Fn(&str) -> bool| {
            let others =
                figures.iter().filter(|other| other.work == ours.work && is_wanted(&other.name));
            others.min_by(|left, right| left.nanoseconds.total_cmp(&right.nanoseconds))
        };
        let Some(peer) = quickest(&|name| !is_ours(name) && !is_limit(name)) else { continue };
        let actor = quickest(&|name| ACTOR_CRATES.iter().any(|actors| name.starts_with(actors)));
        rows.push(Row { ours, peer, actor, limit: quickest(&is_limit), is_extra: false });
        if let Some(peer) =
            ours.also_beside.and_then(|peer| quickest(&|name| name.starts_with(peer)))
        {
            rows.push(Row { ours, peer, actor: None, limit: None, is_extra: true });
        }
    }
    rows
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

/// A cell for each of `COLUMNS`. `all` is the same row in every round.
fn cells(row: &Row<'_>, all: &[Row<'_>]) -> [String; COLUMNS.len()] {
    let named = |figure: &Figure| {
        format!("{} {}", figure.name.trim_start_matches("limit: "), rounded(figure.nanoseconds))
    };
    let ratio =
        |ratio: f64| if ratio < 1.0 { format!("**{}**", rounded(ratio)) } else { rounded(ratio) };
    let ratios = || all.iter().map(Row::ratio);
    let (least, most) = (ratios().fold(f64::INFINITY, f64::min), ratios().fold(0.0, f64::max));
    let counts = row.ours.allocations.zip(row.peer.allocations);
    [
        row.title(),
        rounded(row.ours.nanoseconds),
        named(row.peer),
        ratio(row.ratio()),
        format!("{}–{}", rounded(least), rounded(most)),
        row.actor.map(named).unwrap_or_default(),
        row.actor.map(|actor| ratio(actor.nanoseconds / row.ours.nanoseconds)).unwrap_or_default(),
        row.limit.map(named).unwrap_or_default(),
        counts.map(|(ours, peer)| format!("{ours:.2} / {peer:.2}")).unwrap_or_default(),
    ]
}

/// A table for each topic, without the columns that are empty there.
fn tables(rows: &[Row<'_>], rounds: &[Vec<Row<'_>>]) -> String {
    let line = |(place, row): (usize, &Row<'_>)| {
        (row.ours.topic, cells(row, &rounds.iter().map(|round| round[place]).collect::<Vec<_>>()))
    };
    let lines: Vec<_> = rows.iter().enumerate().map(line).collect();
    let mut text = Vec::new();
    for topic in lines.chunk_by(|left, right| left.0 == right.0) {
        let is_used = |column: &usize| topic.iter().any(|(_, cells)| !cells[*column].is_empty());
        let join = |cells: [&str; COLUMNS.len()]| {
            let used: Vec<_> =
                (0..COLUMNS.len()).filter(is_used).map(|column| cells[column]).collect();
            format!("| {} |", used.join(" | "))
        };
        text.extend([
            format!("\n### {}\n", topic[0].0),
            join(COLUMNS),
            join(["---"; _]).replace(' ', ""),
        ]);
        text.extend(topic.iter().map(|(_, cells)| join(cells.each_ref().map(String::as_str))));
    }
    text.join("\n")
}

/// Bars on a logarithmic scale, to the right of a line for a win and to its left for a loss.
fn chart(rows: &[Row<'_>]) -> String {
    const LEVEL: f64 = 390.0;
    const DOUBLING: f64 = 36.0;

    let shown = CHARTED.iter().filter_map(|title| rows.iter().find(|row| row.title() == *title));
    let (mut y, mut marks) = (34, Vec::new());
    for row in shown {
        let end = LEVEL + DOUBLING * row.ratio().log2().clamp(-4.0, 4.0);
        let (left, width) = (end.min(LEVEL), (end - LEVEL).abs());
        let colour = if row.ratio() < 1.0 { "#c4502e" } else { "#2e7dc4" };
        let (label, peer) = (
            left + width + 6.0,
            row.peer.name.replace('`', "").replace('&', "&amp;").replace('<', "&lt;"),
        );
        marks.push(format!(
            "<text x='10' y='{0}'>{1}</text>\n\
             <rect x='{left:.0}' y='{y}' width='{width:.0}' height='16' fill='{colour}'/>\n\
             <text x='{label:.0}' y='{0}'>{2:.2} × {peer}</text>\n",
            y + 13,
            row.title().replace('`', ""),
            row.ratio(),
        ));
        y += 22;
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='740' height='{0}' font-family='sans-serif' font-size='13'>\n\
         <rect width='740' height='{0}' fill='white'/>\n\
         <text x='10' y='20' font-weight='bold'>Speed as a multiple of the strongest peer's, on a logarithmic scale</text>\n\
         {1}<path d='M{LEVEL} 30V{y}' stroke='black'/>\n</svg>\n",
        y + 6,
        marks.concat(),
    )
}

pub(super) fn write(rounds: &[Vec<Figure>]) -> io::Result<()> {
    let rounds: Vec<_> = rounds.iter().map(|round| rows(round)).collect();
    let (rows, folder) = (medians(&rounds), Path::new(env!("CARGO_TARGET_TMPDIR")));
    println!("\n{}", tables(&rows, &rounds));
    fs::write(folder.join("speed.svg"), chart(&rows))?;
    println!("The chart is {}", folder.join("speed.svg").display());
    Ok(())
}
