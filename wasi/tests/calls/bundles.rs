//! Bundles. Unless a test says otherwise, what it expects is what GNU tar extracts.

use std::io::{ErrorKind, Write};
use std::os::fd::AsRawFd;

use flate2::Compression;
use flate2::write::GzEncoder;
use interp_wasi::WasiCtx;
use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, on_each_engine};

const SECOND: u64 = 1_000_000_000;
const END: [u8; 1024] = [0; 1024];

fn padded(data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut data = data.as_ref().to_vec();
    data.resize(data.len().next_multiple_of(512), 0);
    data
}

/// A member with the time 5. `adjust` may change its header.
fn member(
    kind: u8,
    name: &str,
    data: impl AsRef<[u8]>,
    adjust: impl FnOnce(&mut Header),
) -> Vec<u8> {
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.as_old_mut().linkflag = [kind];
    header.set_size(data.as_ref().len() as u64);
    header.set_mtime(5);
    adjust(&mut header);
    header.set_cksum();
    [&header.as_bytes()[..], &padded(data)].concat()
}

fn plain(kind: u8, name: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    member(kind, name, data, |_| {})
}

fn file(name: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    plain(b'0', name, data)
}

fn directory(name: &str) -> Vec<u8> {
    plain(b'5', name, "")
}

fn hard_link(name: &str, target: &str) -> Vec<u8> {
    member(b'1', name, "", |header| header.set_link_name_literal(target).unwrap())
}

fn symlink(name: &str, target: &str) -> Vec<u8> {
    member(b'2', name, "", |header| header.set_link_name_literal(target).unwrap())
}

/// An extended header of the kind `x` or `g`. Each record is `keyword=value`.
fn pax(kind: u8, records: &[&str]) -> Vec<u8> {
    let with_length = |record: &&str| {
        let mut candidates = (record.len()..).map(|len| (len, format!("{len} {record}\n")));
        candidates.find(|(len, text)| text.len() == *len).unwrap().1
    };
    plain(kind, "pax", records.iter().map(with_length).collect::<String>())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

/// Runs `test` with a guest whose only grant is a bundle with these bytes.
fn serving(bytes: &[u8], test: impl Fn(&mut Guest)) {
    on_each_engine(|guest| {
        let path = guest.host("../bundle");
        std::fs::write(&path, bytes).unwrap();
        guest.grant_only(|builder| builder.bundle(path, "/"));
        test(guest);
    });
}

/// Each entry beneath `dir`, as `directory/`, `link->target` or `file=text`.
fn describe(guest: &mut Guest, dir: &str) -> Vec<String> {
    let fd = guest.open(&format!("./{dir}"), DIRECTORY, ALL_BUT_WRITE).unwrap();
    let mut lines = Vec::new();
    for name in guest.names(fd).iter().filter(|name| !matches!(name.as_str(), "." | "..")) {
        let path = format!("{dir}{name}");
        if let Ok(target) = guest.readlink(&path, 4096) {
            lines.push(format!("{path}->{target}"));
        } else if guest.stat(&path, 0).unwrap().filetype == DIRECTORY_TYPE {
            lines.push(format!("{path}/"));
            lines.extend(describe(guest, &format!("{path}/")));
        } else {
            let file = guest.open(&path, 0, ALL_BUT_WRITE).unwrap();
            lines.push(format!("{path}={}", guest.read(file).unwrap()));
        }
    }
    lines
}

/// Checks the tree of an archive with these members, both plain and packed with gzip.
fn assert_tree(members: &[Vec<u8>], expected: &[&str]) {
    let bytes = [&members.concat()[..], &END].concat();
    for bytes in [gzip(&bytes), bytes] {
        serving(&bytes, |guest| assert_eq!(describe(guest, ""), expected));
    }
}

fn assert_times(members: &[Vec<u8>], expected: &[(&str, u64)]) {
    serving(&members.concat(), |guest| {
        for &(path, time) in expected {
            let stat = guest.stat(path, 0).unwrap();
            assert_eq!((stat.mtim, stat.atim), (time, time), "{path}");
        }
    });
}

/// The message with which a bundle of these bytes is refused.
fn refusal(bytes: &[u8]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let error = WasiCtx::builder().bundle(&file, "/").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData, "{error}");
    error.to_string()
}

#[test]
fn a_bundle_serves_its_archive_and_confines_its_links() {
    let members = [
        directory("./"),
        file("./lib/a", "old"),
        file("/lib/a", "new"),
        hard_link("hard", "lib/a"),
        symlink("soft", "lib/../hard"),
        symlink("out", "../secret"),
    ];
    serving(&members.concat(), |guest| {
        assert_eq!(guest.names(BOX), [".", "..", "hard", "lib", "out", "soft"]);
        let f = guest.open("soft", 0, ALL_BUT_WRITE).unwrap();
        assert_eq!((guest.read(f), guest.read(f)), (Ok("new".into()), Ok(String::new())));
        assert_eq!(guest.fstat(f).map(|stat| (stat.nlink, stat.mtim)), Ok((2, 5 * SECOND)));
        assert_eq!(
            (guest.touch("out", FOLLOW, 0), guest.open("hard", 0, WRITE)),
            (Err(ENOTCAPABLE), Err(EROFS))
        );
    });
}

#[test]
fn a_pax_record_is_delimited_by_its_length() {
    for (records, expected) in [
        (["SCHILY.xattr.user.note=one\n", "path=café.txt"], "café.txt=x"),
        (["SCHILY.xattr.user.note=a\n18 path=other.txt\nb", "comment=\0"], "real.txt=x"),
        (["path=first", "path=é\nb=c"], "é\nb=c=x"),
    ] {
        assert_tree(&[pax(b'x', &records), file("real.txt", "x")], &[expected]);
    }
    let without_size = member(b'0', "f", "abc", |header| header.set_size(0));
    assert_tree(&[pax(b'x', &["size=3"]), without_size, file("g", "")], &["f=abc", "g="]);
}

#[test]
fn long_names_and_targets_come_from_the_extension_that_counts_most() {
    let long = "n".repeat(200);
    let (name, target) = (plain(b'L', "@", format!("{long}\0")), plain(b'K', "@", &long));
    let members = [name.clone(), target.clone(), symlink("cut", "cut"), file("next", "")];
    assert_tree(&members, &["next=", &format!("{long}->{long}")]);
    for kind in *b"xXg" {
        let records = pax(kind, &["path=p", "linkpath=q"]);
        assert_tree(&[records, name.clone(), target.clone(), symlink("a", "b")], &["p->q"]);
    }
    let with_prefix = member(b'0', "name", "", |header| {
        header.as_mut_bytes()[257..265].copy_from_slice(b"ustar\0\0\0");
        header.as_mut_bytes()[345] = b'p';
    });
    assert_tree(&[with_prefix], &["p/", "p/name="]);
}

#[test]
fn a_global_header_holds_until_the_next() {
    let members = [
        pax(b'g', &["mtime=77"]),
        file("a", ""),
        pax(b'x', &["mtime=1"]),
        file("b", ""),
        file("c", ""),
        pax(b'g', &["comment=from git"]),
        file("d", ""),
    ];
    assert_times(
        &members,
        &[("a", 77 * SECOND), ("b", SECOND), ("c", 77 * SECOND), ("d", 5 * SECOND)],
    );
}

#[test]
fn a_time_is_the_nearest_that_wasi_can_express() {
    for (text, time) in [
        ("9000000000", 9_000_000_000 * SECOND),
        ("1.5", 1_500_000_000),
        ("1.1234567899", 1_123_456_789),
        ("7.5e3", 7_500_000_000),
        ("-5", 0),
        ("-0.5", 0),
        ("99999999999999", u64::MAX),
        ("soon", 5 * SECOND),
    ] {
        assert_times(&[pax(b'x', &[&format!("mtime={text}")]), file("f", "")], &[("f", time)]);
    }
    for (field, time) in [
        (b"\x80\0\0\0\0\0\0\x02\0\0\0\0", (2 << 32) * SECOND),
        (b"\x80\x01\0\0\0\0\0\0\0\0\0\0", u64::MAX),
        (b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xfb", 0),
        (b"   17 \0\0\0\0\0\0", 15 * SECOND),
    ] {
        let file = member(b'0', "f", "", |header| header.as_old_mut().mtime = *field);
        assert_times(&[file], &[("f", time)]);
    }
}

/// GNU tar gives an implied directory the present time. A bundle is the same in every run.
#[test]
fn directories_and_links_keep_their_times() {
    let late_link = member(b'1', "h", "", |header| {
        header.set_mtime(9);
        header.set_link_name("d/f").unwrap();
    });
    let members = [
        directory("./"),
        directory("d"),
        file("d/f", ""),
        file("implied/f", ""),
        late_link,
        symlink("l", "d"),
    ];
    let archived = [".", "d", "d/f", "h", "l"].map(|path| (path, 5 * SECOND));
    assert_times(&members, &[&archived[..], &[("implied", 0)]].concat());
}

#[test]
fn old_and_unusual_members_are_understood() {
    assert_tree(&[], &[]);
    assert_tree(&[plain(0, "d/", ""), plain(0, "d/x", "")], &["d/", "d/x="]);
    assert_tree(&[plain(b'V', "label", ""), plain(b'Z', "unknown", "z")], &["unknown=z"]);
    assert_tree(&[plain(b'D', "d/", "Yx\0\0"), file("d/x", "1")], &["d/", "d/x=1"]);
    for name in ["BZh91AY", "PK\x03\x04"] {
        assert_tree(&[file(name, "1")], &[&format!("{name}=1")]);
    }
    let sized_directory = member(b'5', "d", "", |header| header.set_size(4096));
    let link_with_data = member(b'1', "h", "1", |header| header.set_link_name("f").unwrap());
    let members = [sized_directory, file("f", "1"), link_with_data, file("i", "2")];
    assert_tree(&members, &["d/", "f=1", "h=1", "i=2"]);

    let mut signed_sum = file("é", "1");
    let sum = Header::from_byte_slice(&signed_sum[..512]).cksum().unwrap() - 2 * 256;
    signed_sum[148..156].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    assert_tree(&[signed_sum], &["é=1"]);
}

#[test]
fn a_later_member_replaces_an_earlier_one() {
    assert_tree(&[file("f", "1"), hard_link("h", "f"), file("f", "2")], &["f=2", "h=1"]);
    assert_tree(&[file("f", "1"), hard_link("f", "f"), hard_link("h", "x/../f")], &["f=1", "h=1"]);
    assert_tree(
        &[file("a", "1"), directory("a"), file("a/b", "2"), directory("a")],
        &["a/", "a/b=2"],
    );
    assert_tree(
        &[directory("a"), file("a", "1"), file("b", ""), symlink("b", "a")],
        &["a=1", "b->a"],
    );
    assert_tree(&[directory("r"), symlink("a", "r"), directory("a")], &["a/", "r/"]);
}

#[test]
fn a_member_may_lie_behind_a_link_that_leads_downwards() {
    let members = [directory("usr/lib"), symlink("lib", "usr/lib"), file("lib/x/f", "1")];
    assert_tree(&members, &["lib->usr/lib", "usr/", "usr/lib/", "usr/lib/x/", "usr/lib/x/f=1"]);
}

#[test]
fn pipes_devices_and_impossible_names_are_left_out() {
    let members = [
        file("d/pipe", "replaced"),
        plain(b'6', "d/pipe", ""),
        hard_link("link", "d/pipe"),
        plain(b'3', "tty", ""),
        plain(b'4', "f", ""),
        file("f", "kept"),
        symlink("empty", ""),
        plain(b'L', "@", "n".repeat(256)),
        file("long", ""),
    ];
    assert_tree(&members, &["d/", "f=kept"]);
}

/// The file `holes` in each of the four formats. Each region is an offset and 512 bytes of one
/// letter.
fn sparse_archives(len: u64, regions: &[(u64, u8)]) -> [Vec<u8>; 4] {
    let data: Vec<u8> = regions.iter().flat_map(|&(_, letter)| [letter; 512]).collect();
    let map: Vec<_> = regions.iter().map(|&(offset, _)| [offset, 512]).chain([[len, 0]]).collect();
    let numbers: Vec<_> = map.as_flattened().iter().map(u64::to_string).collect();

    let fill = |slots: &mut [GnuSparseHeader], map: &[[u64; 2]]| {
        for (slot, &[offset, len]) in slots.iter_mut().zip(map) {
            slot.set_offset(offset);
            slot.set_length(len);
        }
    };
    let mut old_gnu = member(b'S', "holes", "", |header| {
        header.set_size(data.len() as u64);
        let header = header.as_gnu_mut().unwrap();
        fill(&mut header.sparse, &map);
        header.set_real_size(len);
        header.set_is_extended(map.len() > 4);
    });
    for start in (4..map.len()).step_by(21) {
        let mut block = GnuExtSparseHeader::new();
        fill(&mut block.sparse, &map[start..]);
        block.set_is_extended(map.len() > start + 21);
        old_gnu.extend(block.as_bytes());
    }

    let extended = |records: Vec<String>| {
        let records: Vec<_> = records.iter().map(|record| format!("GNU.sparse.{record}")).collect();
        pax(b'x', &records.iter().map(String::as_str).collect::<Vec<_>>())
    };
    let sizes = vec![format!("size={len}"), format!("numblocks={}", map.len())];
    let pairs =
        map.iter().flat_map(|[at, len]| [format!("offset={at}"), format!("numbytes={len}")]);
    let version_0_0 = [sizes.clone(), pairs.collect()].concat();
    let version_0_1 =
        [sizes, vec!["name=holes".into(), format!("map={}", numbers.join(","))]].concat();
    let version_1_0 =
        ["major=1", "minor=0", "name=holes", &format!("realsize={len}")].map(String::from);
    let lines = padded(format!("{}\n{}\n", map.len(), numbers.join("\n")));
    [
        [old_gnu, data.clone()].concat(),
        [extended(version_0_0), file("holes", &data)].concat(),
        [extended(version_0_1), file("stand-in", &data)].concat(),
        [extended(version_1_0.into()), file("stand-in", [lines, data].concat())].concat(),
    ]
}

#[test]
fn a_sparse_file_reads_as_its_regions_with_zeros_between() {
    const LEN: u64 = 1 << 50;
    let many: Vec<_> = (0..80).map(|n| (1024 * (n + 1), b'0' + n as u8)).collect();
    for regions in [&[][..], &[(0, b'a'), (512, b'b'), (LEN - 512, b'c')], &many] {
        let byte_at = |offset: u64| {
            let region = regions.iter().find(|(start, _)| (*start..start + 512).contains(&offset));
            region.map_or(0, |&(_, letter)| letter)
        };
        for archive in sparse_archives(LEN, regions) {
            serving(&[archive, file("next", "")].concat(), |guest| {
                assert_eq!(guest.names(BOX), [".", "..", "holes", "next"]);
                let fd = guest.open("holes", 0, ALL_BUT_WRITE).unwrap();
                assert_eq!(guest.fstat(fd).unwrap().size, LEN);
                for offset in [0, 511, 1100, 80_000, 1 << 40, LEN - 600, LEN] {
                    guest.put(BUFFER, [0xff; 3000]);
                    let count =
                        guest.transfer("fd_pread", fd, &[[BUFFER, 3000]], &[offset]).unwrap();
                    let expected: Vec<_> = (offset..LEN).take(3000).map(byte_at).collect();
                    assert_eq!(guest.bytes(BUFFER, count), expected, "at {offset}");
                }
            });
        }
    }
}

/// GNU tar reads only the first of these layouts.
#[test]
fn regions_that_are_no_whole_blocks_may_be_padded_or_not() {
    let map = pax(b'x', &["GNU.sparse.size=4", "GNU.sparse.numblocks=2", "GNU.sparse.map=0,1,3,1"]);
    for data in [[padded("a"), b"b".into()].concat(), b"ab".into()] {
        assert_tree(&[map.clone(), file("f", data)], &["f=a\0\0b"]);
    }
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let bytes = [file("a", "1"), file("b", "2"), END.into()].concat();
    let packed = [gzip(&bytes[..100]), gzip(b""), gzip(&bytes[100..]), vec![0; 10_000]].concat();
    serving(&packed, |guest| assert_eq!(describe(guest, ""), ["a=1", "b=2"]));
}

#[test]
fn a_bundle_may_come_through_a_pipe() {
    for bytes in [file("f", "1"), gzip(&file("f", "1"))] {
        on_each_engine(|guest| {
            let (reader, mut writer) = std::io::pipe().unwrap();
            writer.write_all(&bytes).unwrap();
            drop(writer);
            guest.grant_only(|builder| {
                builder.bundle(format!("/dev/fd/{}", reader.as_raw_fd()), "/")
            });
            assert_eq!(describe(guest, ""), ["f=1"]);
        });
    }
}

#[test]
fn what_cannot_be_extracted_is_refused_with_the_reason() {
    let (f, packed) = (file("f", "abcdef"), gzip(&file("f", "abcdef")));
    let sparse = |record: &str| vec![pax(b'x', &["GNU.sparse.size=9", record]), f.clone()];
    for (parts, reason) in [
        (vec![], "it is empty"),
        (vec![b"<html>".repeat(200)], "not a tar archive"),
        (vec![b"BZh91AY&SY".into()], "not a tar archive"),
        (vec![b"\xfd7zXZ\0".into()], "not a tar archive"),
        (vec![gzip(&b"<html>".repeat(200))], "not a tar archive"),
        (vec![packed[..packed.len() - 1].into()], "gzip data is cut off"),
        (vec![packed[..packed.len() - 8].into(), vec![1; 8]], "gzip data is damaged"),
        (vec![f[..515].into()], r#"the entry "f": the archive ends inside it"#),
        (vec![f.clone(), f[..200].into()], "cut off inside the header at offset 1024"),
        (vec![f.clone(), vec![b'x'; 512]], "no header at offset 1024"),
        (vec![member(b'5', "d", "", |header| header.set_size(4096)), vec![1; 512]], "no header"),
        (vec![pax(b'x', &["path=f"])], "cut off after an extended header"),
        (vec![plain(b'x', "pax", "99 path=f\n"), f.clone()], "malformed pax record"),
        (vec![plain(b'x', "pax", "0 path=f\n"), f.clone()], "malformed pax record"),
        (vec![pax(b'x', &["size=-1"]), f.clone()], "malformed pax record"),
        (vec![member(b'0', "f", "", |header| header.set_size(u64::MAX))], "size is malformed"),
        (sparse("GNU.sparse.map=4,2,0,2"), "malformed pax record"),
        (sparse("GNU.sparse.map=0,7"), "sparse map is malformed"),
        (sparse("GNU.sparse.map=8,2"), "sparse map is malformed"),
        (sparse("GNU.sparse.map=0"), "sparse map is malformed"),
        (sparse("GNU.sparse.major=1"), "sparse map is malformed"),
        (sparse("GNU.sparse.major=2"), "unknown format"),
        (vec![plain(b'M', "f", "")], "another volume"),
        (vec![file("../f", "")], "its name holds `..`"),
        (vec![hard_link("h", "f"), f.clone()], "links to no earlier entry"),
        (vec![file("f/g", ""), f.clone()], "Directory not empty"),
        (vec![symlink("l", ".."), file("l/f", "")], "Not a directory"),
        (vec![symlink("l", "/"), file("l/f", "")], "Not a directory"),
        (vec![symlink("l", "l"), file("l/f", "")], "symbolic links"),
    ] {
        let message = refusal(&parts.concat());
        assert!(message.contains(reason), "{message}, not {reason}");
    }
}

#[test]
fn a_small_archive_cannot_make_much_work() {
    let deep = |top: &str| [plain(b'L', "@", top.repeat(2000)), directory("d")].concat();
    let many_directories = ["a/", "b/", "c/"].map(deep).concat();
    let many_steps =
        [pax(b'g', &[&format!("path={}f", "/".repeat(4000))]), file("f", "").repeat(1000)];
    for bytes in [many_directories, gzip(&many_steps.concat())] {
        assert!(refusal(&bytes).contains("out of all proportion"));
    }
    let message = refusal(&[plain(b'L', "@", "../\x1b".repeat(100_000)), file("f", "")].concat());
    assert!(message.len() < 1000 && !message.contains('\x1b'), "{message}");
}

#[test]
fn gzip_unpacks_to_at_most_512_mib() {
    let header = gzip(&member(b'0', "f", "", |header| header.set_size(1 << 30)));
    let message = refusal(&[header, gzip(&vec![0; 1 << 20]).repeat(1024)].concat());
    assert!(message.contains("more than 512 MiB"), "{message}");
}
