//! Files and names as people really have them.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

const CAT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/demos/cat.wat");
const HELLO: &str = include_str!("../demos/hello.wat");

/// The status, then stdout and stderr together.
fn interp(folder: &Path, args: &[impl AsRef<OsStr>]) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_interp")).current_dir(folder).args(args).output();
    let output = output.unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into();
    (output.status.code().unwrap(), text)
}

fn with_file(contents: &[u8], args: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("hello.wat"), HELLO).unwrap();
    fs::write(folder.path().join("file"), contents).unwrap();
    interp(folder.path(), args)
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn text_works_however_it_was_saved() {
    let script = "(module (func (export \"é\")))\n(assert_return (invoke \"é\"))\n";
    let manifest = "module = 'hello.wat' # é\nallow = ['stdout']\n";
    for (text, args, expected) in [
        (HELLO, &["file"][..], "Hello, world!\n"),
        (script, &["wast", "file"], "2 passed, 0 failed\n"),
        (manifest, &["--manifest", "file"], "Hello, world!\n"),
    ] {
        for text in [text.into(), format!("\u{feff}{text}"), text.replace('\n', "\r\n")] {
            for bytes in
                [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into()]
            {
                assert_eq!(with_file(&bytes, args), (0, expected.into()), "{bytes:?}");
            }
        }
    }
}

#[test]
fn a_file_of_another_kind_is_called_what_it_is() {
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_data(&mut tar::Header::new_gnu(), "hello.wasm", &[][..]).unwrap();
    let kinds: [(&[u8], &str); 18] = [
        (b"BZh91AY&SY", "compressed with bzip2"),
        (b"\xfd7zXZ\0", "compressed with xz"),
        (b"\x28\xb5\x2f\xfd\0", "compressed with zstd"),
        (b"!<arch>\n", "a library of object files"),
        (b"\xcf\xfa\xed\xfe\x0c", "a native program"),
        (br#"{"error": "not found"}"#, "JSON"),
        (b"\0\0\xfe\xff\0\0\0(", "text in UTF-32"),
        (&utf16("\u{feff}<html>", u16::to_le_bytes), "an HTML or XML page"),
        (&utf16(" <html>", u16::to_be_bytes), "an HTML or XML page"),
        (b"\x1f\x8b\x08\0\0\0\0\0", "compressed with gzip"),
        (b"\n<!DOCTYPE html><title>404</title>", "an HTML or XML page"),
        (b"\xef\xbb\xbf<html>", "an HTML or XML page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "a Git LFS pointer"),
        (b"\x7fELF\x02\x01\x01\0", "a native program"),
        (b"PK\x03\x04\x14\0", "a zip archive"),
        (&archive.into_inner().unwrap(), "a tar archive"),
        (b"\xff\xfe\0\0(\0\0\0", "text in UTF-32"),
        (
            &utf16("\u{feff}\0asm\x01\0\0\0", u16::to_le_bytes),
            "a binary module that was saved as text",
        ),
    ];
    for (bytes, kind) in kinds {
        for line in [
            "run file",
            "inspect file",
            "inspect --bytes file",
            "validate file",
            "wast file",
            "--manifest file",
            "--preload lib=file hello.wat",
            "debug --script file hello.wat",
        ] {
            let (status, said) = with_file(bytes, &Vec::from_iter(line.split(' ')));
            assert!(status == 1 && said.contains(&format!("file: this file is {kind}")), "{said}");
        }
    }
}

#[test]
fn a_huge_or_endless_file_of_another_kind_is_called_what_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let mut file = File::create(folder.path().join("huge")).unwrap();
    file.write_all(b"PK\x03\x04").and(file.set_len(1 << 36)).unwrap();
    let expected = "interp: huge: this file is a zip archive; unpack it first\n";
    assert_eq!(interp(folder.path(), &["huge"]), (1, expected.into()));

    let endless = ["-c", r#"yes '<html>' | "$0" -"#, env!("CARGO_BIN_EXE_interp")];
    let output = Command::new("sh").args(endless).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains("-: this file is an HTML"), "{said}");
}

#[test]
fn a_bundle_of_another_kind_is_called_what_it_is() {
    let gzip = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    };
    let (page, is_page) =
        (b"<html>".repeat(200), ": this file is an HTML or XML page; perhaps a download failed");
    for (bytes, kind) in [
        (&b"BZh91AY&SY"[..], ": this file is compressed with bzip2; unpack it first"),
        (b"\xfd7zXZ\0", ": this file is compressed with xz; unpack it first"),
        (&page, is_page),
        (&gzip(&page), is_page),
        (&gzip(b"some notes"), ""),
    ] {
        let expected = format!(
            "interp: cannot open the bundle file: \
             it is not a tar archive, either plain or packed with gzip{kind}\n"
        );
        assert_eq!(with_file(bytes, &["--bundle", "file:/", "hello.wat"]), (1, expected));
    }
}

#[test]
fn an_empty_or_cut_off_module_is_called_that() {
    let binary = wat::parse_str(HELLO).unwrap();
    let text = &HELLO.as_bytes()[..HELLO.rfind("call").unwrap() + 2];
    for (bytes, what) in [
        (&b""[..], "empty"),
        (b" \n", "blank"),
        (&binary[..40], "cut off"),
        (text, "cut off"),
        (b";; 1) a 2) b\n(module (data \"a", "cut off"),
        (b"(module ;; \xc3", "cut off"),
    ] {
        let (status, said) = with_file(bytes, &["file"]);
        assert!(status == 1 && said.contains(&format!("the file is {what}")), "{said}");
    }
}

#[test]
fn a_syntax_error_quotes_only_a_little_and_nothing_that_steers_a_terminal() {
    let text = format!("(module\n{} (func oops) (; \x1b[2J ;) {0})", "(func)".repeat(1000));
    let (status, said) = with_file(text.as_bytes(), &["file"]);
    assert!(
        status == 1 && said.contains("(at line 2, column 6008)") && said.contains("oops"),
        "{said}"
    );
    let (_, of_script) = with_file(br#"(module (func (call $"\1b[2J")))"#, &["wast", "file"]);
    assert!(of_script.contains("[2J") && !of_script.contains('\x1b'), "{of_script}");
    assert!(said.len() < 400 && !said.contains('\x1b'), "{said}");
}

#[test]
fn a_file_that_is_too_large_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    for (start, what) in [("\0asm", "in the module"), ("(module", "of text")] {
        let mut file = File::create(folder.path().join("sparse")).unwrap();
        file.write_all(start.as_bytes()).and(file.set_len(1 << 36)).unwrap();
        let (status, said) = interp(folder.path(), &["sparse"]);
        assert!(status == 1 && said.contains(&format!("too many bytes {what}")), "{said}");
    }
    let (status, said) = interp(folder.path(), &["/dev/zero"]);
    assert!(status == 1 && said.contains("too many bytes"), "{said}");
}

#[test]
fn any_name_of_the_host_works() {
    let folder = tempfile::tempdir().unwrap();
    for name in [&b"with space"[..], "déjà vu".as_bytes(), b"12:30", b"not \xff UTF-8"] {
        let [dir, grant, module, variable] = [&b""[..], b"::/", b"/cat.wat", b"=\xfe"]
            .map(|rest| OsStr::from_bytes(&[name, rest].concat()).to_owned());
        let host = folder.path().join(&dir);
        fs::create_dir(&host).and(fs::write(host.join("f"), "text")).unwrap();
        fs::copy(CAT, host.join("cat.wat")).unwrap();
        let args = ["--dir".into(), grant, "--env".into(), variable, module, "f".into()];
        assert_eq!(interp(folder.path(), &args), (0, "text".into()), "{dir:?}");
    }
    let (status, said) = interp(folder.path(), &["--dir", "12:30", CAT]);
    assert!(status == 1 && said.contains("HOST::GUEST"), "{said}");
    let name = OsStr::from_bytes(b"\xff");
    fs::write(folder.path().join(name), "odd").unwrap();
    assert_eq!(interp(folder.path(), &["--dir=.".as_ref(), CAT.as_ref(), name]), (0, "odd".into()));
}

#[test]
fn completions_and_the_man_page_have_the_options_of_every_command() {
    let folder = Path::new(".");
    for args in
        [&["completions", "bash"][..], &["completions", "zsh"], &["completions", "fish"], &["man"]]
    {
        let (status, said) = interp(folder, args);
        let said = said.replace('\\', "");
        assert!(
            status == 0 && ["max-memory", "inspect", "json"].iter().all(|it| said.contains(it))
        );
    }
}
