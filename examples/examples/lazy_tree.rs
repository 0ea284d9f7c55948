//! A tree of build steps, in which only the steps that a target needs run, each once, side by side.

use std::time::Duration;

use eventwire::executor::Threads;
use eventwire::future::{Promise, PromiseError};
use eventwire::time::sleep;
use futures::future::try_join_all;

type Step = Promise<String, String>;

fn step(name: &'static str, needs: &[&Step]) -> Step {
    let needs: Vec<Step> = needs.iter().copied().cloned().collect();
    Promise::lazy(Threads::new(), async move {
        // Waiting for them is what starts them.
        let inputs = try_join_all(needs).await.map_err(|error| format!("{name}: {error}"))?;
        println!("building {name}");
        sleep(Duration::from_millis(50)).await;
        Ok(if inputs.is_empty() { name.into() } else { format!("{name}({})", inputs.join(", ")) })
    })
}

fn main() -> Result<(), PromiseError<String>> {
    let schema = step("schema", &[]);
    let (server, client) = (step("server", &[&schema]), step("client", &[&schema]));
    let manual = step("manual", &[&schema]);
    let release = step("release", &[&server, &client]);

    assert_eq!(release.wait()?, "release(server(schema), client(schema))");
    assert!(manual.peek().is_none());
    println!("done, and nothing needed the manual");
    Ok(())
}
