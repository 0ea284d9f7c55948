//! Mosquitto's own clients.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::Broker;

fn client(program: &str, broker: &Broker, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-h", "127.0.0.1", "-p", &broker.address.port().to_string(), "-V", "mqttv311"]);
    command.args(arguments.split(' '));
    command
}

fn publish(broker: &Broker, arguments: &str) {
    assert!(client("mosquitto_pub", broker, arguments).status().unwrap().success());
}

fn subscribe(broker: &Broker, arguments: &str) -> String {
    let output =
        client("mosquitto_sub", broker, arguments).args(["-W", "30", "-F", "%t %q %r %p"]).output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs mosquitto_pub and mosquitto_sub"]
fn they_use_sessions_retained_messages_and_every_qos() {
    let broker = Broker::start(&[]);
    subscribe(&broker, "-i away -c -q 2 -t news/+ -E");
    publish(&broker, "-t news/a -q 1 -m one");
    publish(&broker, "-t news/b -q 2 -m two -r");
    publish(&broker, "-t weather -q 0 -m fine -r");
    assert_eq!(
        subscribe(&broker, "-i away -c -q 2 -t unused -C 2"),
        "news/a 1 0 one\nnews/b 2 0 two\n"
    );
    assert_eq!(subscribe(&broker, "-q 1 -t + -C 1"), "weather 0 1 fine\n");
}

#[test]
#[ignore = "needs mosquitto_pub and mosquitto_sub"]
fn the_will_of_one_that_is_killed_is_published() {
    let broker = Broker::start(&[]);
    publish(&broker, "-t ready -m yes -r");
    let will = "-t ready -W 30 --will-topic last --will-payload words --will-retain";
    let mut doomed = client("mosquitto_sub", &broker, will).stdout(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(doomed.stdout.take().unwrap()).lines().next();
    doomed.kill().and_then(|()| doomed.wait()).unwrap();
    assert_eq!(first.unwrap().unwrap(), "yes");
    assert!(subscribe(&broker, "-t last -C 1").ends_with(" words\n"));
}
