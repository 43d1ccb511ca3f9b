//! The server, with a closure as its handler.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use interp_wasi::preview2::http::Server;

use super::read_until;

#[test]
fn a_waiting_request_goes_with_its_connection() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let send = |head: &str| {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(format!("{head}\r\nhost: a\r\n\r\n").as_bytes()).unwrap();
        stream
    };
    let mut server = Server::new(listener);
    server.max_requests(NonZeroUsize::MIN).idle_timeout(Duration::from_millis(200));
    let (stop, gate, (sender, handled)) =
        (server.stop_handle(), Arc::new(Mutex::new(())), mpsc::channel());
    let (closed_gate, workers_gate) = (gate.lock().unwrap(), gate.clone());
    let first = send("GET / HTTP/1.1");
    let running = thread::spawn(move || {
        server.run(move |exchange| {
            sender.send(exchange.method().to_owned()).unwrap();
            drop(workers_gate.lock());
        })
    });
    assert_eq!(handled.recv().unwrap(), "GET");
    // The only worker is busy, and the server gives up on this body.
    assert_eq!(read_until(&mut send("POST / HTTP/1.1\r\ncontent-length: 1"), "\n"), "");
    drop((closed_gate, first));
    stop.stop();
    running.join().unwrap().unwrap();
    assert_eq!(handled.try_recv().ok(), None);
}
