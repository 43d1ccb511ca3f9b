//! The guest as a client: `outgoing-request`, `request-options`, `outgoing-handler.handle`, and the
//! `future-incoming-response` that becomes an `incoming-response`.

use std::sync::Arc;

use interp::component::Resource;

use super::{Fields, IncomingBody, Method, Once, OutgoingBody, Scheme, body, fields, poll_for};
use crate::http::{self, ErrorCode, Message, PendingResponse, Request, Timeouts};
use crate::preview2::io::Subscribe;
use crate::preview2::table::{Borrow, Call, Fallible, Own};
use crate::system::objects::Reservation;
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

pub(crate) struct OutgoingRequest {
    request: Request,
    /// For the method and the parts of the URL, whose lengths the guest chooses.
    reservation: Reservation,
}

pub(crate) struct IncomingResponse {
    status: u16,
    headers: Arc<http::Fields>,
    body: Option<http::IncomingBody>,
}

pub(super) fn new_request(
    call: &mut Call<'_>,
    headers: Own<Fields>,
) -> CallResult<Own<OutgoingRequest>> {
    let headers = fields::freeze(call, headers)?;
    let body = http::OutgoingBody::new(Message::Request, &headers, &call.ctx.held_bytes)?;
    let (method, scheme, authority, path_with_query) = (hyper::Method::GET, None, None, None);
    let request = Request { method, scheme, authority, path_with_query, headers, body };
    call.push(OutgoingRequest { request, reservation: call.ctx.held_bytes.reserve(0)? })
}

pub(super) fn body(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
) -> CallResult<Result<Own<OutgoingBody>, ()>> {
    let writer = call.table.get_mut(&this)?.request.body.writer();
    body::outgoing(call, writer)
}

pub(super) fn request_headers(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
) -> CallResult<Own<Fields>> {
    fields::of_message(call, &this, |it| &it.request.headers)
}

/// Stores `parsed` in the `part` of a request. It is `None` if the guest's text was invalid.
fn set_part<T>(
    call: &mut Call<'_>,
    this: &Resource<OutgoingRequest>,
    part: fn(&mut Request) -> &mut T,
    parsed: Option<T>,
) -> CallResult<Result<(), ()>> {
    let Some(parsed) = parsed else { return Ok(Err(())) };
    let OutgoingRequest { request, reservation } = call.table.get_mut(this)?;
    *part(request) = parsed;
    let texts = [
        Some(request.method.as_str()),
        request.authority.as_ref().map(|it| it.as_str()),
        request.path_with_query.as_deref(),
    ];
    reservation.resize(texts.into_iter().flatten().map(str::len).sum())?;
    Ok(Ok(()))
}

/// Parses a part that may be absent. Returns `None` only if it is present and invalid.
fn optional<T, U>(part: Option<T>, parse: impl FnOnce(T) -> Option<U>) -> Option<Option<U>> {
    part.map_or(Some(None), |part| parse(part).map(Some))
}

pub(super) fn method(call: &mut Call<'_>, this: Borrow<OutgoingRequest>) -> CallResult<Method> {
    Ok((&call.table.get(&this)?.request.method).into())
}

pub(super) fn set_method(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
    method: Method,
) -> CallResult<Result<(), ()>> {
    set_part(call, &this, |it| &mut it.method, method.parse())
}

pub(super) fn path_with_query(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
) -> CallResult<Option<String>> {
    Ok(call.table.get(&this)?.request.path_with_query.clone())
}

pub(super) fn set_path_with_query(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
    path: Option<String>,
) -> CallResult<Result<(), ()>> {
    let parse = |path: String| Request::target(&path).map(|_| path);
    set_part(call, &this, |it| &mut it.path_with_query, optional(path, parse))
}

pub(super) fn scheme(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
) -> CallResult<Option<Scheme>> {
    Ok(call.table.get(&this)?.request.scheme.as_ref().map(Scheme::from))
}

pub(super) fn set_scheme(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
    scheme: Option<Scheme>,
) -> CallResult<Result<(), ()>> {
    set_part(call, &this, |it| &mut it.scheme, optional(scheme, Scheme::parse))
}

pub(super) fn authority(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
) -> CallResult<Option<String>> {
    Ok(call.table.get(&this)?.request.authority.as_ref().map(ToString::to_string))
}

pub(super) fn set_authority(
    call: &mut Call<'_>,
    this: Borrow<OutgoingRequest>,
    authority: Option<String>,
) -> CallResult<Result<(), ()>> {
    set_part(
        call,
        &this,
        |it| &mut it.authority,
        optional(authority, |it| Request::parse_authority(&it)),
    )
}

pub(super) fn new_options(call: &mut Call<'_>) -> CallResult<Own<Timeouts>> {
    call.push(Timeouts::default())
}

/// Defines the getter and the setter of each timeout.
macro_rules! timeouts {
    ($($field:ident: $get:ident, $set:ident;)*) => {$(
        pub(super) fn $get(call: &mut Call<'_>, this: Borrow<Timeouts>) -> CallResult<Option<u64>> {
            Ok(call.table.get(&this)?.$field)
        }

        pub(super) fn $set(
            call: &mut Call<'_>,
            this: Borrow<Timeouts>,
            duration: Option<u64>,
        ) -> CallResult<Result<(), ()>> {
            call.table.get_mut(&this)?.$field = duration;
            Ok(Ok(()))
        }
    )*};
}

timeouts! {
    connect: connect_timeout, set_connect_timeout;
    first_byte: first_byte_timeout, set_first_byte_timeout;
    between_bytes: between_bytes_timeout, set_between_bytes_timeout;
}

pub(super) fn handle(
    call: &mut Call<'_>,
    request: Own<OutgoingRequest>,
    options: Option<Own<Timeouts>>,
) -> Fallible<Own<PendingResponse>, ErrorCode> {
    let OutgoingRequest { request, reservation } = call.delete(request)?;
    let timeouts = options.map(|options| call.delete(options)).transpose()?.unwrap_or_default();
    let (host, port) = request.destination()?;
    call.note_path(format_args!("{host}:{port}"));
    let pending = call.ctx.send_request(request, reservation, timeouts)??;
    Ok(call.push(pending)?)
}

impl Subscribe for PendingResponse {
    fn is_ready(&mut self, _: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        Ok(poll_for(watch, |waker| self.poll_ready(waker)).is_ready())
    }
}

pub(super) fn get_response(
    call: &mut Call<'_>,
    this: Borrow<PendingResponse>,
) -> CallResult<Once<Own<IncomingResponse>>> {
    if !call.is_ready(&this)? {
        return Ok(None);
    }
    Ok(Some(match call.table.get_mut(&this)?.take() {
        Some(Ok(response)) => {
            let headers = http::Fields::received(&response.headers, &call.ctx.held_bytes)?.into();
            let (status, body) = (response.status, Some(response.body));
            Ok(Ok(call.push(IncomingResponse { status, headers, body })?))
        }
        Some(Err(code)) => Ok(Err(code)),
        None => Err(()),
    }))
}

pub(super) fn status(call: &mut Call<'_>, this: Borrow<IncomingResponse>) -> CallResult<u16> {
    Ok(call.table.get(&this)?.status)
}

pub(super) fn response_headers(
    call: &mut Call<'_>,
    this: Borrow<IncomingResponse>,
) -> CallResult<Own<Fields>> {
    fields::of_message(call, &this, |response| &response.headers)
}

pub(super) fn consume(
    call: &mut Call<'_>,
    this: Borrow<IncomingResponse>,
) -> CallResult<Result<Own<IncomingBody>, ()>> {
    let body = call.table.get_mut(&this)?.body.take();
    body::incoming(call, body)
}
