//! Seeded random inputs.

use bustap_dissectors::import::{self, BUILT_IN, File, Overrides};
use fastrand::Rng;

use crate::dp::Dp;
use crate::support::modbus::{any_exchange, read};
use crate::support::{dump_content, project};
use crate::{all_values, dump_with_file, rtu_log};

#[test]
fn integers_survive_every_order() {
    let mut rng = Rng::with_seed(1);
    let (mut profile, mut exchanges, mut expected) = (String::from("version = 1\n"), Vec::new(), Vec::new());
    for address in (0..800).step_by(4) {
        let (len, order) = (2 << rng.usize(..3), rng.usize(..4));
        let number = rng.i64(..) >> (64 - 8 * len);
        let mut words: Vec<_> = (0..len / 2).rev().map(|word| (number >> (16 * word)) as u16).collect();
        if order & 1 == 1 {
            words.reverse();
        }
        if order & 2 == 2 {
            words.iter_mut().for_each(|word| *word = word.swap_bytes());
        }
        let (bits, order) = (8 * len, ["ABCD", "CDAB", "BADC", "DCBA"][order]);
        profile +=
            &format!("[[holding]]\naddress = {address}\nname = 'N'\ntype = 'i{bits}'\norder = '{order}'\n");
        exchanges.push(read(1, 3, address, &words));
        expected.push(format!("N = {number}"));
    }
    assert_eq!(all_values(&dump_with_file(&rtu_log(&exchanges), "all.toml", profile)), expected);
}

#[test]
fn mangled_files_are_read_or_refused_with_a_reason() {
    let profile = std::fs::read_to_string(project("tests/compat/profile-v1.toml")).unwrap();
    let files = [
        ("a.toml", profile.as_str()),
        (
            "a.csv",
            "Address,Name,Type,Length,Bit,Scale,Unit,Values\n40001-02,A,u32 CDAB,2,3-9,1/10,0.1°C,0=a;1=b\n0x1.b8,B,8bit",
        ),
        (
            "a.yaml",
            "modbus:\n- sensors:\n  - &a {name: A, address: 1, data_type: string, count: 2}\n  - <<: *a\n    slave_count: 3",
        ),
        (
            "a.gsd",
            "Ident_Number=0x1\nModule=\"A\" 1,\\\n2\nUnit_Diag_Area=0-7\nValue(1)=\"B\"\nUnit_Diag_Bit(3)=\"C\"",
        ),
        (
            "a.md",
            "# Input registers\n|Register|Name|Range|Factor|Type|\n|-|-|-|-|-|\n|1,2|Sum H (0.1°C)|-4~8|*10|string[2]|\n|2|Sum L|||",
        ),
        ("a.csv", "Mains H;1;u16;0,1;V\nMains L;2;s16;10;°C\nW_SF;4;sunssf"),
        (
            "a.csv",
            "Tag Name,Address,Data Type,Scaling,Raw Low\nA,400001.2H,String\nB,30001[2],Float,Linear,0",
        ),
        ("a.tsv", "_address\tname\ttype\tlen\tformula\n40001\tA\tstring\t2\t(x-1)/2\n40003\tB\tint8le"),
        ("a.csv", "device,a,1\npoll,input,0,2,BE_LE\nref,A,0:1,string8,r,V,1"),
        ("a.conf", "[[inputs.modbus]]\ninput_registers=[{name='a',data_type='BIT',bit=1,address=[1,2]}]"),
        (
            "a.yaml",
            "sensor: [{platform: modbus_controller, name: '${a}$b', address: 1, offset: 2, bitmask: 6, lambda: x*2}]",
        ),
        (
            "a.yaml",
            "parameters: [{items: [{name: A, rule: 2, mask: 6, registers: [2,1], lookup: [{key: 2, bit: 1, value: B}]}]}]",
        ),
        ("a.yaml", "- {name: A, address: 1, data_type: custom, structure: '>2hxB3s'}"),
        (
            "a.json",
            r#"{"id":1,"group":{"points":[{"name":"I"},{"name":"L"},{"name":"A","type":"int16","sf":1}],"groups":[{"points":[{"name":"B","type":"string","size":2}]}]}}"#,
        ),
    ];
    let pieces = [
        "0",
        "65535",
        "999999",
        "-",
        "°",
        "\"",
        "\n",
        ",",
        ".",
        "x",
        "*a",
        "[",
        "255",
        "18446744073709551615",
    ];
    let mut rng = Rng::with_seed(2);
    for (name, text) in files.into_iter().cycle().take(3000) {
        let mut characters: Vec<_> = text.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..characters.len() - 2);
            characters.splice(at..at + rng.usize(..3), pieces[rng.usize(..pieces.len())].chars());
        }
        match import::read(&File::alone(name, &String::from_iter(characters)), &Overrides::default()) {
            Ok(import) => assert!(!import.profiles.is_empty()),
            Err(problem) => assert!(!problem.text.is_empty()),
        }
    }
}

#[test]
fn profiles_change_no_record_of_random_traffic() {
    let (mut rng, mut dp) = (Rng::with_seed(3), Dp::new());
    let mut bytes = |sizes: [usize; 4]| {
        let (len, most) = (sizes[rng.usize(..4)], [2, 16, 255][rng.usize(..3)]);
        (0..len).map(|_| rng.u8(..=most)).collect::<Vec<_>>()
    };
    for _ in 0..120 {
        dp.cycle(&bytes([1, 2, 7, 32]), &bytes([1, 2, 6, 32])).diagnose(0x0A2B, &bytes([0, 1, 2, 9]));
    }
    let exchanges: Vec<_> = (0..120).map(|_| any_exchange(&mut rng)).collect();
    for log in [dp.log(), rtu_log(&exchanges)] {
        let frames = |options: &[&str]| crate::support::column(&dump_content(&log, options), "hex");
        let plain = frames(&[]);
        for device in BUILT_IN.iter().map(|known| known.name).chain(["pm125,crc=yes"]) {
            assert_eq!(frames(&["--device", &format!("8={device}"), "--device", device]), plain);
        }
    }
}
