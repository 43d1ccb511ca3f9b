//! `interp serve`, as its clients and its operator see it.
//!
//! | File | Holds |
//! | --- | --- |
//! | `app.wat` | The guest, which does what the path of a request says. |
//! | `client` | A client that shows exactly what is on the wire. |
//! | `protocol` | Keep-alive, streaming, trailers, and requests that are refused. |
//! | `failures` | Guests that trap, spend a budget or give no whole response. |
//! | `operation` | Starting, limits, signals, the trace and the audit. |
//! | `load` | Many connections at once, some of which misbehave. |

mod client;
mod failures;
mod load;
mod operation;
mod protocol;

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use self::client::{Client, PATIENCE, Response};
use crate::Shell;

const APP: &str = include_str!("app.wat");
const WAITING: &str = "waiting for the running requests; signal again to stop at once";

/// A running server. Dropping it kills the process.
struct Server {
    process: Child,
    address: SocketAddr,
    stderr: Receiver<String>,
}

impl Server {
    /// Serves `app.wat` with these `options`.
    fn start(shell: &Shell, options: &str) -> Self {
        shell.write("app.wat", APP);
        Self::of(shell, &format!("{options} app.wat"))
    }

    fn of(shell: &Shell, arguments: &str) -> Self {
        Self::after(shell, "", arguments)
    }

    /// Runs the shell's commands in `setup` first.
    fn after(shell: &Shell, setup: &str, arguments: &str) -> Self {
        Self::reading_ahead(1 << 14, shell, setup, arguments)
    }

    /// Stops reading stderr while there are this many `lines` that the test has not asked for.
    fn reading_ahead(lines: usize, shell: &Shell, setup: &str, arguments: &str) -> Self {
        let engine = shell.engine;
        let line =
            format!("{setup} exec $interp serve --engine {engine} --addr=127.0.0.1:0 {arguments}");
        let mut process = shell.command(&line).stderr(Stdio::piped()).spawn().unwrap();
        let (sender, stderr) = mpsc::sync_channel(lines);
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines();
        thread::spawn(move || lines.try_for_each(|line| sender.send(line.unwrap())));
        let first = stderr.recv_timeout(PATIENCE).unwrap();
        let address = first.strip_prefix("Serving HTTP on http://").expect(&first);
        Self { process, address: address.strip_suffix('/').unwrap().parse().unwrap(), stderr }
    }

    fn connect(&self) -> Client {
        Client::connect(self.address)
    }

    fn get(&self, path: &str) -> Response {
        self.connect().get(path)
    }

    /// Waits for the next message of the command, and skips the lines of backtraces.
    fn message(&self) -> String {
        loop {
            if let Some(it) = self.stderr.recv_timeout(PATIENCE).unwrap().strip_prefix("interp: ") {
                return it.to_owned();
            }
        }
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("bash").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for the process to end, and returns its status and the rest of its stderr.
    fn wait(mut self) -> (ExitStatus, Vec<String>) {
        let stderr = self.stderr.iter().collect();
        (self.process.wait().unwrap(), stderr)
    }

    /// Stops the server, which must exit with 0, and returns the rest of its stderr.
    fn stop(self) -> Vec<String> {
        self.signal("TERM");
        let (status, mut stderr) = self.wait();
        // On a busy machine, a guest may still be running well after its response.
        stderr.retain(|line| !line.ends_with(WAITING));
        assert_eq!(status.code(), Some(0), "{stderr:?}");
        stderr
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
