//! Many connections at once, among them slow clients, dropped connections and guests that trap.
//! `INTERP_SERVE_REQUESTS=10000` makes the test send that many requests.

use std::net::SocketAddr;
use std::time::Duration;
use std::{env, thread};

use super::{Client, Server};
use crate::Shell;

const CONNECTIONS: usize = 50;
const DEFAULT_REQUESTS: usize = 1000;

#[test]
fn no_answer_is_lost_among_clients_and_guests_that_misbehave() {
    let requests =
        env::var("INTERP_SERVE_REQUESTS").map_or(DEFAULT_REQUESTS, |it| it.parse().unwrap());
    let server = Server::start(&Shell::new(), "");
    let address = server.address;
    let traps: usize = thread::scope(|scope| {
        let share = requests.div_ceil(CONNECTIONS);
        let start = |index| scope.spawn(move || drive(address, index, share));
        let clients = Vec::from_iter((0..CONNECTIONS).map(start));
        clients.into_iter().map(|client| client.join().unwrap()).sum()
    });
    let stderr = server.stop();
    assert_eq!(stderr.iter().filter(|line| line.contains("(GET /trap): trap")).count(), traps);
}

/// Sends `count` requests on one connection, and checks each answer. Returns how many have trapped.
fn drive(address: SocketAddr, index: usize, count: usize) -> usize {
    let (mut client, mut traps) = (Client::connect(address), 0);
    for number in 0..count {
        let body = format!("request {number} of client {index}");
        match (index + number) % 10 {
            0 => {
                assert_eq!(client.get("/trap").whole(), (500, ""));
                traps += 1;
                continue;
            }
            // The connection is dropped within a head, within a body, or before the response.
            1 => {
                match number / 10 % 3 {
                    0 => client.send("POST /echo HT"),
                    1 => client.post("/echo", 100).send(&body),
                    _ => client.post("/echo", body.len()).send(&body),
                };
                client = Client::connect(address);
            }
            _ => {}
        }
        client.post("/echo", body.len());
        for word in body.split_inclusive(' ') {
            if index.is_multiple_of(5) {
                thread::sleep(Duration::from_millis(2));
            }
            client.send(word);
        }
        assert_eq!(client.response().whole(), (200, &*body));
    }
    traps
}
