//! The least xlsx file that holds some sheets.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// A workbook with these names and `<row>` elements. Style 1 is that of a date.
pub fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, parts: &[&[u8]]| {
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored)
            .and_then(|()| Ok(zip.write_all(&parts.concat())?))
            .expect("memory takes any bytes");
    };
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let (mut names, mut links) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{}" r:id="r{id}"/>"#, id + 1);
        links += &link(id, "worksheet", &format!("worksheets/{id}.xml"));
        add(
            &format!("xl/worksheets/{id}.xml"),
            &[b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"],
        );
    }
    let top = link(0, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", &[b"<Relationships>", top.as_bytes(), b"</Relationships>"]);
    add("xl/_rels/workbook.xml.rels", &[b"<Relationships>", links.as_bytes(), b"</Relationships>"]);
    add(
        "xl/workbook.xml",
        &[format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{names}</sheets></workbook>"#)
            .as_bytes()],
    );
    add(
        "xl/styles.xml",
        &[br#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#],
    );
    zip.finish().expect("memory takes any bytes").into_inner()
}
