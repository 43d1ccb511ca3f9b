//! A line for each call, with its arguments and its result decoded.

use super::*;

/// A parameter's name in the table of calls, and its value.
pub(super) type Arg = (&'static str, i128);

/// Results that are numbers: the pointer's name, the label and the size in bytes.
const RESULTS: [(&str, &str, u32); 13] = [
    ("opened", "fd", 4),
    ("accepted", "fd", 4),
    ("nread", "nread", 4),
    ("nwritten", "nwritten", 4),
    ("received", "nread", 4),
    ("sent", "nwritten", 4),
    ("used", "used", 4),
    ("nevents", "nevents", 4),
    ("argc", "count", 4),
    ("total", "size", 4),
    ("new_offset", "offset", 8),
    ("time", "time", 8),
    ("resolution", "resolution", 8),
];

/// Parameters that tell a reader little.
const HIDDEN: [&str; 8] =
    ["buf", "stat", "prestat", "pointers", "subscriptions", "events", "roflags", "dirflags"];

/// The call as it is made: it may overwrite its own arguments.
pub(super) fn call(name: &str, args: &[Arg], memory: &GuestMemory<'_>) -> String {
    let (mut shown, mut rest) = (Vec::new(), args);
    loop {
        rest = match *rest {
            [] => return format!("{name}({})", shown.join(", ")),
            [("path" | "old" | "new" | "target", at), (_, len), ref rest @ ..] => {
                let text =
                    memory.bytes(at as Ptr, len as u32).map(|path| &path[..path.len().min(4096)]);
                shown.push(text.map_or("<bad pointer>".into(), |path| {
                    format!("{:?}", String::from_utf8_lossy(path))
                }));
                rest
            }
            [("oflags", oflags), (_, base), _, (_, fdflags), ref rest @ ..] => {
                shown.push(open_flags(oflags | fdflags << 4, Rights(base as u64)));
                rest
            }
            [("iovs", at), (_, count), ref rest @ ..] => {
                let total = memory
                    .iovecs(at as Ptr, count as u32)
                    .map(|parts| parts.iter().map(|part| part.len()).sum::<usize>());
                shown.push(total.map_or("<bad iovecs>".into(), |total| format!("{total} bytes")));
                rest
            }
            [(param, value), ref rest @ ..] => {
                if !HIDDEN.contains(&param) && RESULTS.iter().all(|result| result.0 != param) {
                    shown.push(value.to_string());
                }
                rest
            }
        };
    }
}

pub(super) fn result(outcome: Result, args: &[Arg], memory: &GuestMemory<'_>) -> String {
    if let Err(errno) = outcome {
        return format!("{errno:?}");
    }
    let results = args.iter().filter_map(|&(param, at)| {
        let &(_, label, size) = RESULTS.iter().find(|result| result.0 == param)?;
        let value = memory
            .bytes(at as Ptr, size)
            .ok()?
            .iter()
            .rfold(0, |value, &byte| value << 8 | u64::from(byte));
        Some(format!("{label}={value}"))
    });
    results.reduce(|all, next| all + ", " + &next).unwrap_or("OK".into())
}

fn open_flags(flags: i128, rights: Rights) -> String {
    let access = match (rights.has(Rights::FD_READ), rights.has(Rights::FD_WRITE)) {
        (true, true) => "O_RDWR",
        (false, true) => "O_WRONLY",
        (_, false) => "O_RDONLY",
    };
    let names =
        ["CREAT", "DIRECTORY", "EXCL", "TRUNC", "APPEND", "DSYNC", "NONBLOCK", "RSYNC", "SYNC"];
    let set = (0..).zip(names).filter(|(bit, _)| flags >> bit & 1 != 0);
    set.fold(access.into(), |all, (_, name)| all + "|O_" + name)
}
