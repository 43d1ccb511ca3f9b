//! The guest as a server: `incoming-request`, `outgoing-response`, and the `response-outparam`
//! through which it answers.

use std::sync::Arc;

use hyper::StatusCode;

use super::{Fields, IncomingBody, Method, OutgoingBody, Scheme, body, fields};
use crate::http::{self, ErrorCode, Message, Responder};
use crate::preview2::table::{Borrow, Call, Own, describe};
use crate::system::CallResult;

pub(crate) struct IncomingRequest {
    pub(super) method: hyper::Method,
    pub(super) authority: Option<String>,
    pub(super) path_with_query: Option<String>,
    pub(super) headers: Arc<http::Fields>,
    pub(super) body: Option<http::IncomingBody>,
}

pub(crate) struct OutgoingResponse {
    status: StatusCode,
    headers: Arc<http::Fields>,
    body: http::OutgoingBody,
}

pub(super) fn method(call: &mut Call<'_>, this: Borrow<IncomingRequest>) -> CallResult<Method> {
    Ok((&call.table.get(&this)?.method).into())
}

pub(super) fn path_with_query(
    call: &mut Call<'_>,
    this: Borrow<IncomingRequest>,
) -> CallResult<Option<String>> {
    Ok(call.table.get(&this)?.path_with_query.clone())
}

/// The server has no TLS, whatever scheme a client may write in its request.
pub(super) fn scheme(_: &mut Call<'_>, _: Borrow<IncomingRequest>) -> CallResult<Option<Scheme>> {
    Ok(Some(Scheme::Http))
}

pub(super) fn authority(
    call: &mut Call<'_>,
    this: Borrow<IncomingRequest>,
) -> CallResult<Option<String>> {
    Ok(call.table.get(&this)?.authority.clone())
}

pub(super) fn request_headers(
    call: &mut Call<'_>,
    this: Borrow<IncomingRequest>,
) -> CallResult<Own<Fields>> {
    fields::of_message(call, &this, |request| &request.headers)
}

pub(super) fn consume(
    call: &mut Call<'_>,
    this: Borrow<IncomingRequest>,
) -> CallResult<Result<Own<IncomingBody>, ()>> {
    let body = call.table.get_mut(&this)?.body.take();
    body::incoming(call, body)
}

pub(super) fn new_response(
    call: &mut Call<'_>,
    headers: Own<Fields>,
) -> CallResult<Own<OutgoingResponse>> {
    let headers = fields::freeze(call, headers)?;
    let body = http::OutgoingBody::new(Message::Response, &headers, &call.ctx.held_bytes)?;
    call.push(OutgoingResponse { status: StatusCode::OK, headers, body })
}

pub(super) fn status_code(call: &mut Call<'_>, this: Borrow<OutgoingResponse>) -> CallResult<u16> {
    Ok(call.table.get(&this)?.status.as_u16())
}

pub(super) fn set_status_code(
    call: &mut Call<'_>,
    this: Borrow<OutgoingResponse>,
    code: u16,
) -> CallResult<Result<(), ()>> {
    // RFC 9110, 15: a status lies between 100 and 599.
    let Some(status) = StatusCode::from_u16(code).ok().filter(|_| code < 600) else {
        return Ok(Err(()));
    };
    call.table.get_mut(&this)?.status = status;
    Ok(Ok(()))
}

pub(super) fn response_headers(
    call: &mut Call<'_>,
    this: Borrow<OutgoingResponse>,
) -> CallResult<Own<Fields>> {
    fields::of_message(call, &this, |response| &response.headers)
}

pub(super) fn body(
    call: &mut Call<'_>,
    this: Borrow<OutgoingResponse>,
) -> CallResult<Result<Own<OutgoingBody>, ()>> {
    let writer = call.table.get_mut(&this)?.body.writer();
    body::outgoing(call, writer)
}

/// `hyper` cannot send such a response, and the specification lets a host say so with
/// `internal-error`.
pub(super) fn send_informational(
    call: &mut Call<'_>,
    _: Borrow<Responder>,
    status: u16,
    headers: Own<Fields>,
) -> CallResult<Result<(), ErrorCode>> {
    call.discard(headers)?;
    Ok(Err(match status {
        100..200 => {
            ErrorCode::InternalError(Some("informational responses are not supported".into()))
        }
        _ => ErrorCode::ProtocolError,
    }))
}

pub(super) fn set(
    call: &mut Call<'_>,
    param: Own<Responder>,
    response: Result<Own<OutgoingResponse>, ErrorCode>,
) -> CallResult {
    let responder = call.delete(param)?;
    match response {
        Ok(response) => {
            let OutgoingResponse { status, headers, body } = call.delete(response)?;
            responder.respond(status, &headers, body);
        }
        Err(code) => responder.fail(Some(describe(&code))),
    }
    Ok(())
}

pub(super) fn drop_outparam(call: &mut Call<'_>, param: Own<Responder>) -> CallResult {
    call.delete(param)?.fail(None);
    Ok(())
}
