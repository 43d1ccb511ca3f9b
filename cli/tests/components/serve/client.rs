//! An HTTP client that sends exactly the bytes of a test, and tells whether a response was whole.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

/// A test that has waited this long fails, and does not hang.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Client(pub(super) BufReader<TcpStream>);

#[derive(Debug, Default)]
pub(super) struct Response {
    pub(super) status: u16,
    /// The lines of the headers, and those of the trailers.
    pub(super) headers: Vec<String>,
    pub(super) trailers: Vec<String>,
    pub(super) body: String,
    /// Whether the body has ended as its framing says that a whole one does.
    pub(super) is_whole: bool,
}

impl Response {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    /// Returns the status and the body, which must be whole.
    #[track_caller]
    pub(super) fn whole(&self) -> (u16, &str) {
        assert!(self.is_whole, "{self:?}");
        (self.status, &self.body)
    }
}

impl Client {
    pub(super) fn connect(address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    /// Sends `text`, with `\r\n` for each `\n`.
    pub(super) fn send(&mut self, text: &str) -> &mut Self {
        self.0.get_mut().write_all(text.replace('\n', "\r\n").as_bytes()).unwrap();
        self
    }

    pub(super) fn get(&mut self, path: &str) -> Response {
        self.send(&format!("GET {path} HTTP/1.1\nhost: test\n\n")).response()
    }

    /// Sends the head of a request whose body has `length` bytes.
    pub(super) fn post(&mut self, path: &str, length: usize) -> &mut Self {
        self.send(&format!("POST {path} HTTP/1.1\nhost: test\ncontent-length: {length}\n\n"))
    }

    pub(super) fn response(&mut self) -> Response {
        let head = self.head();
        self.body(head)
    }

    pub(super) fn head(&mut self) -> Response {
        let status = self.line().expect("a response")["HTTP/1.1 ".len()..][..3].parse().unwrap();
        Response { status, headers: self.fields().unwrap(), ..Response::default() }
    }

    /// Adds the body to the `response` that [`Self::head`] has returned.
    pub(super) fn body(&mut self, mut response: Response) -> Response {
        let length = response.header("content-length").map(|it| it.parse().unwrap());
        let is_chunked = response.header("transfer-encoding").is_some();
        let end = match length {
            _ if is_chunked => self.chunks(&mut response),
            Some(length) => self.exactly(length, &mut response.body),
            None => self.0.read_to_string(&mut response.body).map(drop),
        };
        assert!(!end.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::WouldBlock), "a timeout");
        Response { is_whole: end.is_ok(), ..response }
    }

    /// Reads one chunk, which is empty at the end of the body.
    pub(super) fn chunk(&mut self) -> io::Result<String> {
        let (length, mut chunk) = (u64::from_str_radix(&self.line()?, 16).unwrap(), String::new());
        if length > 0 {
            self.exactly(length, &mut chunk)?;
            self.line()?;
        }
        Ok(chunk)
    }

    /// Waits until the server has closed the connection without sending anything more.
    #[track_caller]
    pub(super) fn expect_close(&mut self) {
        match self.0.read(&mut [0]) {
            Ok(count) => assert_eq!(count, 0),
            Err(error) => assert_eq!(error.kind(), io::ErrorKind::ConnectionReset),
        }
    }

    fn chunks(&mut self, response: &mut Response) -> io::Result<()> {
        loop {
            match self.chunk()?.as_str() {
                "" => return self.fields().map(|trailers| response.trailers = trailers),
                chunk => response.body += chunk,
            }
        }
    }

    fn exactly(&mut self, length: u64, text: &mut String) -> io::Result<()> {
        let count = self.0.by_ref().take(length).read_to_string(text)?;
        if count as u64 == length { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    fn fields(&mut self) -> io::Result<Vec<String>> {
        std::iter::repeat_with(|| self.line())
            .take_while(|it| !matches!(it.as_deref(), Ok("")))
            .collect()
    }

    fn line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        Ok(line.strip_suffix("\r\n").ok_or(io::ErrorKind::UnexpectedEof)?.to_owned())
    }
}
