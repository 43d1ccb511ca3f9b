//! The network grants: which addresses a guest may connect to, and which it may bind.
//!
//! The embedder fills a [`Network`]. The sockets and the HTTP clients of every ABI take their
//! addresses from these lists, and never from the host's DNS resolver.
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
//!
//! A grant of `db.example:*` matches every port, and would give `192.0.2.7:80` in the third row.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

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
/// network.allow_connect("[::1]:*")?;
///
/// // A grant always names a port, or has `*` for any port.
/// let error = network.allow_connect("127.0.0.1").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::InvalidInput);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// The addresses that guests may connect and send to.
    pub(crate) peers: GrantedAddresses,
    /// The local addresses that guests may bind a socket to.
    pub(crate) binds: GrantedAddresses,
    /// The certificates that HTTPS trusts, or `None` for the public certificate authorities.
    #[cfg(feature = "http")]
    pub(crate) tls_roots: Option<std::sync::Arc<[rustls::pki_types::CertificateDer<'static>]>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct GrantedAddresses(Vec<Grant>);

/// One of the addresses that a granted `HOST:PORT` has resolved to.
#[derive(Clone, Debug)]
struct Grant {
    /// The host name or IP address that the embedder wrote.
    host: String,
    address: SocketAddr,
    /// Whether the embedder wrote `*` for the port. The port of `address` is then ignored.
    any_port: bool,
}

impl Network {
    /// Allows guests to connect and to send datagrams to `address`, which is `HOST:PORT`, or
    /// `HOST:*` for any port.
    ///
    /// Fails if `address` does not have that form, or if the host name cannot be resolved.
    pub fn allow_connect(&mut self, address: &str) -> io::Result<&mut Self> {
        self.peers.add(address).map(|()| self)
    }

    /// Allows guests to bind a socket to `address`, which is `ADDR:PORT`, or `ADDR:*` for any port.
    /// Anyone who can reach that address can then reach the guest.
    ///
    /// Fails for the same reasons as [`Self::allow_connect`].
    pub fn allow_bind(&mut self, address: &str) -> io::Result<&mut Self> {
        self.binds.add(address).map(|()| self)
    }

    /// Returns whether no address at all is granted.
    pub(crate) fn is_closed(&self) -> bool {
        self.peers.0.is_empty() && self.binds.0.is_empty()
    }

    /// Returns whether a UDP socket may bind `address` without a grant, in order to talk to granted
    /// peers.
    ///
    /// WASI 0.2 has no implicit bind for UDP, so C's and Rust's libraries bind a client to
    /// `0.0.0.0:0`, which leaves the choice of address and port to the host. If that needed a grant
    /// to bind, every client would have to be opened to strangers. The loopback address is allowed
    /// too, since fewer can reach it. Any other would let a guest probe for the host's addresses.
    pub(crate) fn is_client_address(&self, address: SocketAddr) -> bool {
        let ip = address.ip();
        address.port() == 0
            && (ip.is_unspecified() || ip == Ipv4Addr::LOCALHOST || ip == Ipv6Addr::LOCALHOST)
            && !self.peers.0.is_empty()
    }

    /// Answers a guest's lookup of `host` from the grants, with each IP address once and IPv4
    /// first. The answer is empty if no grant names `host`.
    pub(crate) fn lookup(&self, host: &str) -> Vec<IpAddr> {
        let grants = self.peers.for_host(host).chain(self.binds.for_host(host));
        let mut ips: Vec<_> = grants.map(|grant| grant.address.ip()).collect();
        ips.sort_unstable();
        ips.dedup();
        ips
    }
}

impl GrantedAddresses {
    /// Resolves `text`, which is `HOST:PORT` or `HOST:*`, and adds every address that it resolves
    /// to.
    fn add(&mut self, text: &str) -> io::Result<()> {
        let failure = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot allow {text}: {error}"))
        };
        let (host, port) = split(text).map_err(failure)?;
        let any_port = port == "*";
        let resolved =
            if any_port { format!("{host}:0").to_socket_addrs() } else { text.to_socket_addrs() };
        let addresses = resolved.map_err(failure)?;
        let grant = |address| Grant { host: host.into(), address: canonical(address), any_port };
        self.0.extend(addresses.map(grant));
        // IPv4 goes first: most servers listen there, and agentOS's sockets try only the first
        // address that matches.
        self.0.sort_by_key(|grant| grant.address.is_ipv6());
        Ok(())
    }

    pub(crate) fn contains(&self, address: SocketAddr) -> bool {
        self.0.iter().any(|grant| grant.on_port(address.port()) == Some(canonical(address)))
    }

    /// Returns the granted addresses that `host:port` stands for. `host` is a name or an IP
    /// address, which may be in brackets.
    pub(crate) fn for_host_and_port<'a>(
        &'a self,
        host: &'a str,
        port: u16,
    ) -> impl Iterator<Item = SocketAddr> + 'a {
        self.for_host(host).filter_map(move |grant| grant.on_port(port))
    }

    fn for_host<'a>(&'a self, host: &'a str) -> impl Iterator<Item = &'a Grant> {
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let literal_ip = host.parse().ok().map(|ip: IpAddr| ip.to_canonical());
        self.0.iter().filter(move |grant| {
            grant.host.eq_ignore_ascii_case(host) || Some(grant.address.ip()) == literal_ip
        })
    }
}

impl Grant {
    /// Returns the granted address with `port`, or `None` if the grant is for another port.
    fn on_port(&self, port: u16) -> Option<SocketAddr> {
        let mut address = self.address;
        address.set_port(port);
        (self.any_port || address == self.address).then_some(address)
    }
}

/// Splits a grant into its host and its port. Fails for text that no resolver could make sense of,
/// so that such text is not sent to one.
fn split(text: &str) -> io::Result<(&str, &str)> {
    let (host, port) = text.rsplit_once(':').unwrap_or_default();
    // Only an IPv6 address has colons. It may be in brackets, and have a scope after a `%`.
    let ip = host.trim_matches(['[', ']']).split('%').next().unwrap_or_default();
    let is_name = !host.is_empty() && !host.contains([':', '/']);
    let is_host = is_name || ip.parse::<Ipv6Addr>().is_ok();
    let advice = if host == "*" {
        "no grant matches every host; write HOST:PORT or HOST:* for each"
    } else if is_host && (port == "*" || port.parse::<u16>().is_ok()) {
        return Ok((host, port));
    } else {
        "write HOST:PORT or HOST:*"
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, advice))
}

/// Turns an IPv4-mapped address such as `::ffff:127.0.0.1` into plain IPv4, so that the two
/// spellings compare equal. The flow label of IPv6 is cleared, since it does not say where a packet
/// goes.
fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    if let SocketAddr::V6(address) = &mut address {
        address.set_flowinfo(0);
    }
    address
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddrV6;

    use super::*;

    fn address(text: &str) -> SocketAddr {
        text.parse().unwrap()
    }

    fn with_peers(peers: &[&str]) -> Network {
        let mut network = Network::default();
        for peer in peers {
            network.allow_connect(peer).unwrap();
        }
        network
    }

    #[test]
    fn the_syntax_of_a_grant_is_checked_without_a_lookup() {
        for good in ["a_b.:*", "127.1:+80", "[::1]:0", "::1:80", "[fe80::1%2]:*", "fe80::1%lo:1"] {
            assert_eq!(split(good).ok(), good.rsplit_once(':'));
        }
        for bad in ["", "127.0.0.1", ":80", "a:", "a:65536", "::1", "[::1]", "http://a:80", "a/8:*"]
        {
            let error = split(bad).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::InvalidInput);
            assert_eq!(error.to_string(), "write HOST:PORT or HOST:*");
        }
        assert!(split("*:80").unwrap_err().to_string().starts_with("no grant matches every host"));
    }

    #[test]
    fn a_star_grants_every_port_of_one_host() {
        let Network { peers, binds, .. } = with_peers(&["127.0.0.1:*", "[::1]:80"]);
        for granted in ["127.0.0.1:1", "127.0.0.1:65535", "[::ffff:127.0.0.1]:9", "[::1]:80"] {
            assert!(peers.contains(address(granted)), "{granted}");
            assert!(!binds.contains(address(granted)), "{granted}");
        }
        for other in ["127.0.0.2:1", "[::1]:81", "0.0.0.0:80", "[::127.0.0.1]:80"] {
            assert!(!peers.contains(address(other)), "{other}");
        }
        assert!(peers.for_host_and_port("127.0.0.1", 7).eq([address("127.0.0.1:7")]));
    }

    #[test]
    fn port_0_and_the_wildcard_address_grant_only_themselves() {
        let peers = with_peers(&["127.0.0.1:0", "0.0.0.0:*"]).peers;
        assert!(peers.contains(address("127.0.0.1:0")) && peers.contains(address("0.0.0.0:80")));
        assert!(!peers.contains(address("127.0.0.1:80")));
    }

    #[test]
    fn the_scope_of_an_ipv6_address_matters_and_its_flow_label_does_not() {
        let peers = with_peers(&["[fe80::1%2]:*"]).peers;
        let ip = "fe80::1".parse().unwrap();
        assert!(peers.contains(SocketAddrV6::new(ip, 80, 7, 2).into()));
        assert!(!peers.contains(SocketAddrV6::new(ip, 80, 0, 3).into()));
    }

    #[test]
    fn a_client_may_bind_only_where_the_host_picks_the_port() {
        let network = with_peers(&["127.0.0.1:53"]);
        for client in ["0.0.0.0:0", "[::]:0", "127.0.0.1:0", "[::1]:0"] {
            assert!(network.is_client_address(address(client)), "{client}");
            assert!(!Network::default().is_client_address(address(client)), "{client}");
        }
        for other in ["0.0.0.0:53", "127.0.0.1:53", "127.0.0.2:0", "192.0.2.7:0", "224.0.0.1:0"] {
            assert!(!network.is_client_address(address(other)), "{other}");
        }
    }

    #[test]
    fn a_lookup_finds_only_granted_names() {
        let network = with_peers(&["localhost:80", "localhost:*"]);
        let ips = network.lookup("LOCALHOST");
        assert_eq!(ips[0], Ipv4Addr::LOCALHOST);
        assert!(!ips[1..].contains(&ips[0]));
        assert!(with_peers(&["127.0.0.1:80"]).lookup("localhost").is_empty());
    }
}
