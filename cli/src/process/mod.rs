mod failure;
mod print;
pub(crate) mod signals;
pub(crate) mod watchdog;

pub(crate) use self::failure::{Failure, combine_with_save};
pub(crate) use self::print::{eprint_line, print_line};
