//! What each call does.

mod args;
mod clock;
mod fd;
mod file;
mod path;
mod poll;
mod process;
mod readdir;
mod sock;
mod stream;

pub(super) use self::poll::SubscriptionLayout;
use crate::bind::Call;
