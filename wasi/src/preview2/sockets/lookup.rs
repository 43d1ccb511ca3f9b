//! The interface `wasi:sockets/ip-name-lookup`.
//!
//! No lookup sends a DNS query, so none has to wait. With `xn--bcher-kva.example:80` granted:
//!
//! | The guest asks for | It gets |
//! | --- | --- |
//! | `bücher.example` | The addresses that the name had when it was granted. |
//! | `192.0.2.7`, `::1` or `[::1]` | That address. Using it still needs a grant. |
//! | `other.example` | `access-denied` |
//! | `a b` or `bücher.example:80` | `invalid-argument` |

use std::net::{IpAddr, Ipv6Addr};
use std::vec;

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};

use super::network::ErrorCode::InvalidArgument;
use super::network::{IpAddress, Network, SocketResult};
use crate::preview2::io::Subscribe;
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::Errno::EACCES;
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// A name in DNS has at most 253 characters and a final dot, and each takes at most 4 bytes of
/// UTF-8. We refuse a longer text before we work on it.
const MAX_NAME_LEN: usize = 4 * 254;

/// The object behind a `resolve-address-stream`: the addresses that the guest has not taken yet.
pub(crate) struct ResolveAddressStream(vec::IntoIter<IpAddr>);

impl Subscribe for ResolveAddressStream {
    fn is_ready(&mut self, _: &mut WasiCtx, _: &mut Watch) -> CallResult<bool> {
        Ok(true)
    }
}

pub(super) fn resolve_addresses(
    call: &mut Call<'_>,
    _: Borrow<Network>,
    name: String,
) -> SocketResult<Own<ResolveAddressStream>> {
    let addresses = match parse_ip(&name) {
        // Spec: the result is never an IPv4-mapped address.
        Some(ip) => vec![ip.to_canonical()],
        None => call.ctx.network.lookup(&to_ascii(&name).ok_or(InvalidArgument)?),
    };
    if addresses.is_empty() {
        call.note_path(name);
        return Err(EACCES.into());
    }
    Ok(call.push(ResolveAddressStream(addresses.into_iter()))?)
}

pub(super) fn resolve_next_address(
    call: &mut Call<'_>,
    this: Borrow<ResolveAddressStream>,
) -> SocketResult<Option<IpAddress>> {
    Ok(call.table.get_mut(&this)?.0.next().map(IpAddress::from))
}

fn parse_ip(text: &str) -> Option<IpAddr> {
    match text.strip_prefix('[').and_then(|text| text.strip_suffix(']')) {
        Some(inside) => inside.parse::<Ipv6Addr>().ok().map(IpAddr::from),
        None => text.parse().ok(),
    }
}

/// Returns a domain name as DNS spells it, by the rules of IDNA, or `None` if it is malformed.
fn to_ascii(name: &str) -> Option<String> {
    if name.len() > MAX_NAME_LEN {
        return None;
    }
    let length = DnsLength::VerifyAllowRootDot;
    let ascii = Uts46::new().to_ascii(name.as_bytes(), AsciiDenyList::URL, Hyphens::Allow, length);
    ascii.ok().map(String::from)
}

#[test]
fn a_unicode_name_is_converted_to_ascii() {
    assert_eq!(to_ascii("Bücher.example").as_deref(), Some("xn--bcher-kva.example"));
}
