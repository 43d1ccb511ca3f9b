//! The network grants: which addresses a guest may connect to, and which it may bind.
//!
//! The embedder fills a [`Network`]. Two ABIs give guests a network: agentOS has sockets, and
//! codepod has an HTTP client. Both take every address from these lists, and never from the host's
//! DNS resolver.
//!
//! Suppose that the embedder grants `db.example:5432`, and that this name resolves to `192.0.2.7`
//! at that moment. The list of peers then holds `("db.example", 192.0.2.7:5432)`:
//!
//! | The guest asks for | It gets |
//! | --- | --- |
//! | `db.example:5432` or `DB.example:5432` | `192.0.2.7:5432` |
//! | `192.0.2.7:5432` or `[::ffff:192.0.2.7]:5432` | `192.0.2.7:5432` |
//! | `db.example:80` | Nothing, because that port is not granted. |
//! | `other.example:5432` | Nothing, and no DNS query is sent. |

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

/// The network addresses that guests may connect to and bind. The default allows none.
///
/// A host name is resolved once, when it is granted, and a guest's own lookups are answered from
/// that result. So the address that was checked is the one that is used, and a guest cannot leak
/// data through the names in DNS queries.
///
/// ```
/// use std::io::ErrorKind;
///
/// let mut network = interp_wasi::Network::default();
/// network.allow_connect("127.0.0.1:5432")?.allow_bind("127.0.0.1:8080")?;
///
/// // A grant always names one port.
/// let error = network.allow_connect("127.0.0.1").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::InvalidInput);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// The addresses that guests may connect and send to.
    pub(in crate::extensions) peers: GrantedAddresses,
    /// The local addresses that guests may bind a socket to.
    pub(in crate::extensions) binds: GrantedAddresses,
}

/// A list of granted addresses, each with the host name or IP address that the embedder wrote.
#[derive(Clone, Debug, Default)]
pub(in crate::extensions) struct GrantedAddresses(Vec<(String, SocketAddr)>);

impl Network {
    /// Allows guests to connect and to send datagrams to `address`, which is `HOST:PORT`.
    ///
    /// Fails if `address` does not have that form, or if the host name cannot be resolved.
    pub fn allow_connect(&mut self, address: &str) -> io::Result<&mut Self> {
        self.peers.add(address).map(|()| self)
    }

    /// Allows guests to bind a socket to `address`, which is `ADDR:PORT`. Anyone who can reach that
    /// address can then reach the guest.
    ///
    /// Fails for the same reasons as [`Self::allow_connect`].
    pub fn allow_bind(&mut self, address: &str) -> io::Result<&mut Self> {
        self.binds.add(address).map(|()| self)
    }
}

impl GrantedAddresses {
    /// Resolves `text`, which is `HOST:PORT`, and adds every address that it resolves to.
    fn add(&mut self, text: &str) -> io::Result<()> {
        let with_context = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot allow {text}: {error}"))
        };
        let name = split_host_and_port(text).map_or("", |(name, _)| name);
        let addresses = text.to_socket_addrs().map_err(with_context)?;
        self.0.extend(addresses.map(|address| (name.into(), canonical(address))));
        // IPv4 goes first: most servers listen there, and agentOS's sockets try only the first
        // address that matches.
        self.0.sort_by_key(|(_, address)| address.is_ipv6());
        Ok(())
    }

    pub(in crate::extensions) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::extensions) fn contains(&self, address: SocketAddr) -> bool {
        self.0.iter().any(|&(_, granted)| granted == canonical(address))
    }

    /// Returns the granted addresses of `host`, on any port. `host` is a name or an IP address,
    /// which may be in brackets.
    pub(in crate::extensions) fn for_host<'a>(
        &'a self,
        host: &'a str,
    ) -> impl Iterator<Item = SocketAddr> + 'a {
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let literal_ip = host.parse().ok().map(|ip: std::net::IpAddr| ip.to_canonical());
        let matches = move |(name, address): &&(String, SocketAddr)| {
            name.eq_ignore_ascii_case(host) || Some(address.ip()) == literal_ip
        };
        self.0.iter().filter(matches).map(|&(_, address)| address)
    }

    pub(in crate::extensions) fn for_host_and_port<'a>(
        &'a self,
        host: &'a str,
        port: u16,
    ) -> impl Iterator<Item = SocketAddr> + 'a {
        self.for_host(host).filter(move |address| address.port() == port)
    }
}

/// Splits `host:port` at its last colon. An IPv6 address keeps its brackets.
pub(in crate::extensions) fn split_host_and_port(text: &str) -> Option<(&str, u16)> {
    let (host, port) = text.rsplit_once(':')?;
    Some((host, port.parse().ok()?))
}

/// Turns an IPv4-mapped address such as `::ffff:127.0.0.1` into plain IPv4, so that the two
/// spellings compare equal.
fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}
