//! Which addresses a guest may reach.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

/// The addresses that guests may connect to and bind. The default allows none.
///
/// A name is looked up once, when it is granted. A guest's own lookups are answered from that, so the
/// address that is checked is the one that is used, and no query carries a guest's words out.
///
/// ```
/// let mut network = interp_wasi::Network::default();
/// network.allow_connect("127.0.0.1:5432")?.allow_bind("127.0.0.1:8080")?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Network {
    pub(in crate::extensions) peers: GrantedAddresses,
    pub(in crate::extensions) binds: GrantedAddresses,
}

/// Each with the host's name as it was granted.
#[derive(Clone, Debug, Default)]
pub(in crate::extensions) struct GrantedAddresses(Vec<(String, SocketAddr)>);

impl Network {
    /// Allows connections and datagrams to `HOST:PORT`. Fails if the host has no address.
    pub fn allow_connect(&mut self, address: &str) -> io::Result<&mut Self> {
        self.peers.add(address).map(|()| self)
    }

    /// Allows a socket to be bound to `ADDR:PORT`, and so to be reached by anyone who can reach that.
    pub fn allow_bind(&mut self, address: &str) -> io::Result<&mut Self> {
        self.binds.add(address).map(|()| self)
    }
}

impl GrantedAddresses {
    fn add(&mut self, text: &str) -> io::Result<()> {
        let with_context = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot allow {text}: {error}"))
        };
        let name = split_host_and_port(text).map_or("", |(name, _)| name);
        self.0.extend(
            text.to_socket_addrs()
                .map_err(with_context)?
                .map(|address| (name.into(), canonical(address))),
        );
        // Most servers listen on IPv4, and a guest tries only the first address.
        self.0.sort_by_key(|(_, address)| address.is_ipv6());
        Ok(())
    }

    pub(in crate::extensions) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::extensions) fn contains(&self, address: SocketAddr) -> bool {
        self.0.iter().any(|&(_, granted)| granted == canonical(address))
    }

    /// The granted addresses of `host`, which is a name or a number, on any port.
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

/// The parts of `host:port`.
pub(in crate::extensions) fn split_host_and_port(text: &str) -> Option<(&str, u16)> {
    let (host, port) = text.rsplit_once(':')?;
    Some((host, port.parse().ok()?))
}

/// IPv6 can spell an address of IPv4.
fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}
