//! The report, as a table or as CSV.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr};

use crate::dissect::{Flow, Transport};
use crate::pipeline::Totals;
use crate::pipeline::report::Report;

/// Every field is a number or an address, so none needs quoting.
pub fn csv(out: &mut impl Write, report: &Report) -> io::Result<()> {
    writeln!(out, "protocol,source,source_port,destination,destination_port,packets,bytes")?;
    for (flow, Totals { packets, bytes }) in &report.flows {
        let (protocol, ports) = (name(flow.transport), flow.ports);
        let (source, destination) = (address(flow.source), address(flow.destination));
        let (from, to) = (ports.source, ports.destination);
        writeln!(out, "{protocol},{source},{from},{destination},{to},{packets},{bytes}")?;
    }
    Ok(())
}

pub fn table(out: &mut impl Write, report: &Report, top: usize) -> io::Result<()> {
    let (shown, hidden) = report.flows.split_at(top.min(report.flows.len()));
    let all = sum(report.other, &report.flows);

    let row = |protocol: &str, source, destination, totals: Totals| {
        let (packets, bytes) = (grouped(totals.packets), grouped(totals.bytes));
        [protocol.into(), source, destination, packets, bytes, share(totals.bytes, all.bytes)]
    };
    let mut rows =
        vec![["PROTOCOL", "SOURCE", "DESTINATION", "PACKETS", "BYTES", "SHARE"].map(String::from)];
    for (flow, totals) in shown {
        let source = endpoint(flow.source, flow.ports.source);
        rows.push(row(
            name(flow.transport),
            source,
            endpoint(flow.destination, flow.ports.destination),
            *totals,
        ));
    }
    if !hidden.is_empty() {
        rows.push(row("more", flows(hidden.len()), String::new(), sum(Totals::default(), hidden)));
    }
    rows.push(row("other", String::new(), String::new(), report.other));
    rows.push(row("total", flows(report.flows.len()), String::new(), all));

    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths: [usize; 6] = std::array::from_fn(width);
    for row in &rows {
        let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
            if column < 3 { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  "))?;
    }
    Ok(())
}

fn sum(mut sum: Totals, flows: &[(Flow, Totals)]) -> Totals {
    for (_, totals) in flows {
        sum += *totals;
    }
    sum
}

fn name(transport: Transport) -> &'static str {
    match transport {
        Transport::Tcp => "tcp",
        Transport::Udp => "udp",
    }
}

/// As `inet_ntop` writes it, which differs from `Display` only for IPv4-compatible addresses.
fn address(address: IpAddr) -> String {
    match address {
        IpAddr::V6(address) if let Ok(low @ 0x1_0000..) = u32::try_from(address.to_bits()) => {
            format!("::{}", Ipv4Addr::from_bits(low))
        }
        _ => address.to_string(),
    }
}

fn endpoint(host: IpAddr, port: u16) -> String {
    if host.is_ipv4() { format!("{host}:{port}") } else { format!("[{}]:{port}", address(host)) }
}

fn flows(count: usize) -> String {
    format!("{} flow{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

fn share(part: u64, whole: u64) -> String {
    let tenths = (u128::from(part) * 1000 + u128::from(whole) / 2) / u128::from(whole.max(1));
    format!("{}.{}%", tenths / 10, tenths % 10)
}
