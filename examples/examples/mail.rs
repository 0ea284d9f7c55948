//! Sends mail through a server that often fails, and tries each failed mail again after a delay.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use eventwire::executor::Threads;
use eventwire::future::{Promise, Signal, SignalPanics};
use eventwire::time::sleep;

const RECIPIENTS: [&str; 4] = ["sales", "support", "billing", "nobody"];
const MOST_ATTEMPTS: u32 = 3;

#[derive(Clone, Copy, Debug)]
struct Mail {
    to: &'static str,
    attempt: u32,
}

/// Stands in for a mail server.
fn is_accepted(mail: Mail) -> bool {
    mail.to != "nobody" && (mail.to.len() > 5 || mail.attempt > 1)
}

/// Each attempt waits twice as long as the one before.
fn send(mail: Mail, reports: &Signal<Mail, Mail>) {
    let reports = reports.clone();
    Promise::<_>::spawn(Threads::new(), async move {
        sleep(Duration::from_millis(5 << mail.attempt)).await;
        Ok(reports.report(if is_accepted(mail) { Ok(mail) } else { Err(mail) }))
    });
}

fn main() -> Result<(), Box<dyn Error>> {
    let reports = Signal::<Mail, Mail>::new(100, SignalPanics::PassOn);
    reports.on_success(|mail| println!("sent to {} at attempt {}", mail.to, mail.attempt)).detach();

    let retries = reports.clone();
    let _retrying = reports.on_error(move |&Mail { to, attempt }| match attempt {
        MOST_ATTEMPTS => println!("giving up on {to}"),
        _ => send(Mail { to, attempt: attempt + 1 }, &retries),
    });

    let (all, settled) = (reports.clone(), AtomicUsize::new(0));
    let _counting = reports.on_finally(move |report| {
        let is_final = report.err().is_none_or(|mail| mail.attempt == MOST_ATTEMPTS);
        if is_final && settled.fetch_add(1, Ordering::AcqRel) + 1 == RECIPIENTS.len() {
            all.close();
        }
    });

    RECIPIENTS.iter().for_each(|to| send(Mail { to, attempt: 1 }, &reports));
    reports.released().wait()?;
    let sent = reports.history().iter().flatten().count();
    assert_eq!((sent, reports.count()), (3, 7));
    Ok(())
}
