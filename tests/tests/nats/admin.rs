//! What an operator does to a server, and sees of it, by hand.

use std::time::Duration;

use async_nats::{Client, Message, Subscriber};
use futures::StreamExt;
use serde_json::{Value, json};

use crate::parts::Site;

pub struct Admin(pub Client);

impl Admin {
    pub async fn of(site: &Site) -> Self {
        Self(async_nats::connect(site.server.address()).await.unwrap())
    }

    /// Tries again while a cluster has no leader, or the files of a deleted stream are being removed.
    pub async fn call(&self, subject: &str, body: &Value) -> Value {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        loop {
            let request = self.0.request(format!("$JS.API.{subject}"), body.clone().into());
            if let Ok(Ok(reply)) = tokio::time::timeout(Duration::from_secs(5), request).await {
                let reply: Value = serde_json::from_slice(&reply.payload).unwrap();
                if ![10_008, 10_049].iter().any(|code| reply["error"]["err_code"] == *code) {
                    return reply;
                }
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }

    pub async fn change(&self, subject: &str, body: &Value) {
        let reply = self.call(subject, body).await;
        assert!(reply["error"].is_null(), "{subject}: {reply}");
    }

    /// It takes the subject `orders`, unless `settings` says otherwise.
    pub async fn make_stream(&self, name: &str, settings: &Value) {
        let config = with(json!({ "name": name, "subjects": ["orders"] }), settings);
        self.change(&format!("STREAM.CREATE.{name}"), &config).await;
    }

    pub async fn make_consumer(&self, name: &str, settings: &Value) {
        let usual =
            json!({ "durable_name": name, "filter_subject": "orders", "ack_policy": "explicit" });
        let body = json!({ "stream_name": "ORDERS", "config": with(usual, settings) });
        self.change(&format!("CONSUMER.DURABLE.CREATE.ORDERS.{name}"), &body).await;
    }

    pub async fn delete_stream(&self, name: &str) {
        self.change(&format!("STREAM.DELETE.{name}"), &Value::Null).await;
    }

    pub async fn delete_consumer(&self, name: &str) {
        self.change(&format!("CONSUMER.DELETE.ORDERS.{name}"), &Value::Null).await;
    }

    pub async fn stream(&self, name: &str) -> Value {
        self.call(&format!("STREAM.INFO.{name}"), &Value::Null).await
    }

    pub async fn consumer(&self, name: &str) -> Value {
        self.call(&format!("CONSUMER.INFO.ORDERS.{name}"), &Value::Null).await
    }

    pub async fn stored(&self, name: &str) -> u64 {
        self.stream(name).await["state"]["messages"].as_u64().unwrap()
    }

    /// How many messages the consumer has delivered and had no acknowledgement of.
    pub async fn unacknowledged(&self, name: &str) -> u64 {
        self.consumer(name).await["num_ack_pending"].as_u64().unwrap()
    }

    /// Returns once the server has the subscription.
    pub async fn listen(&self, subject: &'static str) -> Subscriber {
        let subscriber = self.0.subscribe(subject).await.unwrap();
        self.0.request("nobody", "".into()).await.unwrap_err();
        subscriber
    }
}

fn with(mut config: Value, settings: &Value) -> Value {
    for (name, value) in settings.as_object().unwrap() {
        config[name] = value.clone();
    }
    config
}

pub fn header<'a>(message: &'a Message, name: &str) -> Option<&'a str> {
    Some(message.headers.as_ref()?.get(name)?.as_str())
}

/// Waits until `acks`, a subscriber to `$JS.ACK.>`, has heard of progress on one message so often.
pub async fn await_progress(acks: &mut Subscriber, rounds: usize) {
    let progress = acks.filter(|ack| std::future::ready(ack.payload == "+WPI"));
    let mut subjects = progress.map(|ack| ack.subject);
    let first = subjects.next().await.unwrap();
    let again = subjects.filter(|subject| std::future::ready(*subject == first));
    assert_eq!(again.take(rounds - 1).count().await, rounds - 1);
}
