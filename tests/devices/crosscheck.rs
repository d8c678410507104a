//! Register lists whose cells say more than their titles.

use crate::support::modbus::read;
use crate::{all_values, dump_with_file, messages, rtu_log};

fn check(cases: &[(&str, &[u16], &[&str])]) {
    for (list, words, expected) in cases {
        assert_eq!(
            all_values(&dump_with_file(&rtu_log(&[read(1, 3, 0, words)]), "map.csv", list)),
            *expected,
            "{list}"
        );
    }
}

#[test]
fn ranges_and_units_show_sign_and_scale() {
    check(&[
        ("Address,Name,Range,Scale\n0,Tilt,-90 to 90,0.1", &[0xFFF1], &["Tilt = -1.5"]),
        (
            "Address,Name,Unit\n0,Air,0.1°C\n1,Load,0.1A",
            &[0xFFF1, 0xFFF1],
            &["Air = -1.5 °C", "Load = 6552.1 A (-1.5 if signed)"],
        ),
        ("Address,Name,Type,Factor,Max\n0,Load,i16,100,327.67", &[250], &["Load = 2.5"]),
        ("Address,Name,Type,Factor,Max\n0,Load,i16,100,3276700", &[250], &["Load = 25000"]),
        ("Address,Name,Scale,Unit\n0,Air,*10,°C\n1,Load,*10,W", &[215, 50], &["Air = 21.5 °C", "Load = 5 W"]),
        (
            "Address,Name,Scale,Unit\n0,Mains,0.1,V\n1,Load,10,W",
            &[215, 50],
            &["Mains = 21.5 V", "Load = 500 W"],
        ),
        ("Address,Name,Unit\n0,Air,°C x10", &[215], &["Air = 21.5 °C"]),
        ("Address,Name,Type\n0,Mains (0.1V),u16", &[2301], &["Mains (0.1V) = 230.1 V"]),
        (
            "Address,Name,Type,Scale,Unit\n0,W,i16,W_SF,W\n1,W_SF,sunssf,,",
            &[25, 2],
            &["W = 2500 W", "W_SF = 2"],
        ),
        ("Address,Name,Range\n0,Air,50~350 (5.0~35.0 °C)", &[215], &["Air = 21.5 °C"]),
        (
            "Address,Name,Scale\n0,Air,×0.1 − 100\n1,Load,×0.5 (rough)",
            &[1250, 3],
            &["Air = 25", "Load = 1.5"],
        ),
        ("Address,Name,How\n0,Air,T = raw/2 − 30 °C\n1,Load,raw", &[100, 3], &["Air = 20 °C", "Load = 3"]),
        ("Address,Name,Factor\n0,Air temperature,10", &[0xFFF1], &["Air temperature = -1.5"]),
        ("All are low word first\nName,Registers,Type,Unit\nSum,0-1,u32,Ah", &[1, 1], &["Sum = 65537 Ah"]),
    ]);
}

#[test]
fn addresses_show_widths() {
    check(&[
        ("Address,Name,Type\n0,A,int\n2,B,int\n4,C,int", &[1, 0, 0xFFFF, 0xFFFF], &["A = 65536", "B = -1"]),
        ("Address,Name\n0,A\n2,B\n4,C", &[0x3F80, 0, 0, 7], &["A = 1 (guessed to be a float)", "B = 7"]),
        ("Address,Name,Type\n0,Tag,string[2]\n2,N,u16", &[0x4142, 0x4344, 1], &["Tag = ABCD", "N = 1"]),
        ("Address,Name,Type\n0,Tag,string[4]\n2,N,u16", &[0x4142, 0x4344, 1], &["Tag = ABCD", "N = 1"]),
    ]);
}

#[test]
fn halves_are_joined_and_limits_are_not() {
    check(&[
        ("Address,Name,Unit\n0,Energy H,0.1kWh\n1,Energy L,", &[1, 4], &["Energy = 6554 kWh"]),
        (
            "Address,Name,Type\n0,Count (low word),u16\n1,Count (high word),i16",
            &[0xFFFE, 0xFFFF],
            &["Count = -2"],
        ),
        ("Address,Name,Type\n0,Flow MSW,float\n1,Flow LSW,float", &[0x420E, 0], &["Flow = 35.5"]),
        (
            "Address,Name,Unit\n0,Alarm high,W\n1,Alarm low,W",
            &[9, 4],
            &["Alarm high = 9 W", "Alarm low = 4 W"],
        ),
    ]);
}

#[test]
fn cells_show_what_a_column_is() {
    check(&[
        ("Address,Name,Length\n0,A,s16\n1,B,u32", &[0xFFFF, 1, 0], &["A = -1", "B = 65536"]),
        ("group-name,Description,Address\nplant,In,0\nplant,Out,1", &[1, 2], &["In = 1", "Out = 2"]),
        (
            "Register;Nimi;Kerroin;Yksikkö\n0;Jännite;0,1;V\n1;Virta;0,01;A",
            &[2301, 150],
            &["Jännite = 230.1 V", "Virta = 1.5 A"],
        ),
        ("1,Mains,0,u16,0.1,V\n2,Load,1,i16,1,W", &[2301, 0xFFFF], &["Mains = 230.1 V", "Load = -1 W"]),
        (
            "Address,Value,Format\n0,Mains,0.1 V\n1,Mode,0=Off 1=On",
            &[2301, 1],
            &["Mains = 230.1 V", "Mode = 1"],
        ),
        (
            "Register,PLC,Function of it\n1,40001,TEMP_1\n2,40002,TEMP_2",
            &[1, 2],
            &["TEMP_1 = 1", "TEMP_2 = 2"],
        ),
        (
            "Address,Name,Type\n0,Run,bool (bit 4)\n0,Trip [bit 0],bool",
            &[0x10],
            &["Run = 1", "Trip [bit 0] = 0"],
        ),
        ("Address,Name,Slave\n0,Mine,1\n0,Other,2", &[1], &["Mine = 1"]),
    ]);
}

#[test]
fn the_user_may_name_the_columns() {
    let (list, log) = ("7,0,Mains,1\n9,1,Load,2", rtu_log(&[read(1, 3, 0, &[2301, 150])]));
    assert_eq!(
        all_values(&dump_with_file(&log, "map.csv,columns=skip:address:name:decimals", list)),
        ["Mains = 230.1", "Load = 1.5"]
    );
}

#[test]
fn holding_registers_may_run_on_beyond_49999() {
    let list = "Address,Name\n40001,A\n40002,B\n52001,C\n52002,D";
    assert_eq!(
        all_values(&dump_with_file(&rtu_log(&[read(1, 3, 12_000, &[7])]), "map.csv", list)),
        ["C = 7"]
    );
}

#[test]
fn what_is_not_understood_is_named_and_shown_raw() {
    for (list, said) in [
        ("Address,Name,Data type,Unit\n0,A,3,V", "the type code 3 is not understood"),
        ("Address,Name,Scale,Unit\n0,A,10,W", "a scale of 10 may multiply or divide"),
        (
            "All values are (raw - 96) / 2 or raw/2\n|Address|Name|\n|-|-|\n|0|A|",
            "the text beside the table speaks of a scale",
        ),
        ("Address,Name,Formula,Unit\n0,A,sqrt(x),W", "cannot read the formula 'sqrt(x)'"),
        ("Address,Name,Unit,Comment\n0,A,W,value in 0.1 steps", "the text speaks of a scale"),
    ] {
        check(&[(list, &[5], &["A = 5 (raw)"])]);
        let messages = messages("map.csv", list, &[read(1, 3, 0, &[5])]);
        assert!(messages.contains(said), "{messages}");
    }
}
