//! Converts a module from the text format to the binary format: `assemble IN.wat OUT`.

use std::error::Error;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let [text, binary] = &env::args_os().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: assemble IN.wat OUT".into());
    };
    Ok(fs::write(binary, interp::to_binary(fs::read(text)?)?)?)
}
