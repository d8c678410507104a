//! Workbooks, written here as the smallest files that the formats allow.

use std::io::{Cursor, Write};

use crate::support::modbus::read;
use crate::support::{Scratch, bustap, refusal_of};
use crate::{all_values, dump_with_file, rtu_log};

fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each sheet is a name and the XML of its rows.
fn xlsx(sheets: &[(&str, String)]) -> Vec<u8> {
    let (mut names, mut links, mut parts) = (String::new(), String::new(), Vec::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links +=
            &format!(r#"<Relationship Id="r{id}" Type="x/worksheet" Target="worksheets/sheet{id}.xml"/>"#);
        parts.push((
            format!("xl/worksheets/sheet{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#;
    parts.push(("_rels/.rels".into(), root.into()));
    parts.push(("xl/workbook.xml".into(), format!("<workbook><sheets>{names}</sheets></workbook>")));
    parts.push(("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")));
    archive(&parts)
}

fn ods(sheets: &[(&str, String)]) -> Vec<u8> {
    let table =
        |(name, rows): &(&str, String)| format!(r#"<table:table table:name="{name}">{rows}</table:table>"#);
    archive(&[
        ("mimetype".into(), "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml".into(), "<manifest:manifest/>".into()),
        ("content.xml".into(), sheets.iter().map(table).collect()),
    ])
}

fn rows(list: &str, row: &str, cell: fn(&str) -> String) -> String {
    list.lines()
        .map(|line| format!("<{row}>{}</{row}>", line.split(',').map(cell).collect::<String>()))
        .collect()
}

#[test]
fn reads_the_sheets_that_go_together_or_the_one_that_is_named() {
    let sheets = [
        ("History", "Date,Change\n1,First"),
        ("Input", "Address,Name,Scale\n0,Mains,0.1\n1,Load,1"),
        ("Holding", "Address,Name\n0,Limit"),
        ("Old input", "Address,Name\n0,Other"),
    ];
    let excel_cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let open_cell = |text: &str| {
        format!(r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#)
    };
    let log = rtu_log(&[read(1, 4, 0, &[2301, 5]), read(1, 3, 0, &[9])]);
    for workbook in [
        xlsx(&sheets.map(|(name, list)| (name, rows(list, "row", excel_cell)))),
        ods(&sheets.map(|(name, list)| (name, rows(list, "table:table-row", open_cell)))),
    ] {
        assert_eq!(
            all_values(&dump_with_file(&log, "map", &workbook)),
            ["Mains = 230.1", "Load = 5", "Limit = 9"]
        );
        assert_eq!(all_values(&dump_with_file(&log, "map,sheet=old input", &workbook)), ["Other = 2301"]);
    }
}

#[test]
fn small_files_that_would_unfold_are_refused() {
    let repeated = r#"<table:table-row table:number-rows-repeated="9000"><table:table-cell
        table:number-columns-repeated="9000" office:value-type="float" office:value="1"/></table:table-row>"#;
    let far: String = (1..9000).map(|row| format!(r#"<row><c r="IV{row}"><v>1</v></c></row>"#)).collect();
    for workbook in [ods(&[("A", repeated.into())]), xlsx(&[("A", far)])] {
        let folder = Scratch::new();
        let refusal = refusal_of(bustap().arg("dissectors").arg(folder.file("map.xlsx", workbook)));
        assert!(refusal.contains("over the limit"), "{refusal}");
    }
}
