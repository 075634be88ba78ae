//! Results for spreadsheets: an Office Open XML workbook (ECMA-376) with one sheet.
//!
//! Each cell states its type, so no text is taken for a formula, a number or a date. A value that
//! a spreadsheet would change, such as a number of 16 digits, is written as text.

use std::io::{self, Write};

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, TermRef, Variable};
use oxsdatatypes::{Boolean, Date, DateTime, Double};

use super::Unrepresentable;
use super::terms::{bare_text, put, put_xml_text};
use super::zip::{self, Member};

pub(super) const MEDIA_TYPE: &str =
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/// A sheet has 2²⁰ rows, and the header takes one.
const MAX_ROWS: u64 = (1 << 20) - 1;
/// A cell's text in UTF-16 units. Excel calls a file with a longer one damaged.
const MAX_CELL_LENGTH: usize = 32_767;
/// Spreadsheets round a number to so many digits.
const MAX_DIGITS: usize = 15;

/// Places in `cellXfs` below.
const HEADER_STYLE: u8 = 1;
const DATE_STYLE: u8 = 2;
const DATE_TIME_STYLE: u8 = 3;

const SHEET: &str = "xl/worksheets/sheet1.xml";
pub(super) const SHEET_END: &[u8] = b"</sheetData></worksheet>";

/// The files of the archive other than the sheet.
const FIXED_FILES: [(&str, &str); 5] = [
    (
        "[Content_Types].xml",
        r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="xml" ContentType="application/xml"/>
<Override PartName="/xl/workbook.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"/>
<Override PartName="/xl/styles.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.styles+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/>
</Types>"#,
    ),
    (
        "_rels/.rels",
        r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="rId1" Target="xl/workbook.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>
</Relationships>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="rId1" Target="worksheets/sheet1.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>
<Relationship Id="rId2" Target="styles.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/styles"/>
</Relationships>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
<sheets><sheet name="Results" sheetId="1" r:id="rId1"/></sheets>
</workbook>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/><numFmt numFmtId="165" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="4">
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"#,
    ),
];

/// The archive, compressed in memory until it is whole. So a table that is too long is refused
/// before anything is sent, and an HTTP client gets a status and a message.
pub(super) struct Workbook {
    sheet: Member,
}

impl Workbook {
    pub(super) fn new() -> Self {
        let sheet = Member::new(SHEET);
        Self { sheet }
    }

    pub(super) fn extend_sheet(&mut self, xml: &[u8]) -> io::Result<()> {
        self.sheet.extend(xml)
    }

    pub(super) fn finish(self, out: impl Write) -> io::Result<()> {
        let mut members = Vec::new();
        for (name, xml) in FIXED_FILES {
            let mut member = Member::new(name);
            member.extend(xml.as_bytes())?;
            members.push(member);
        }
        members.push(self.sheet);
        zip::write(members, out)
    }
}

/// The sheet up to its first row of results. The header stays in view while the rest scrolls.
pub(super) fn sheet_start(columns: &[Variable]) -> String {
    let cell = |name: &Variable| {
        let name = name.as_str();
        format!(r#"<c s="{HEADER_STYLE}" t="inlineStr"><is><t>{name}</t></is></c>"#)
    };
    format!(
        r#"<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">
<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>
<sheetFormatPr defaultColWidth="40" defaultRowHeight="15"/>
<sheetData><row>{}</row>"#,
        columns.iter().map(cell).collect::<String>()
    )
}

pub(super) fn check_rows(rows: u64) -> Result<(), Unrepresentable> {
    if rows > MAX_ROWS {
        let what = "more than its limit of 1,048,575 rows";
        return Err(Unrepresentable::new("XLSX", what));
    }
    Ok(())
}

pub(super) fn cell(term: TermRef<'_>, out: &mut Vec<u8>) -> Result<(), Unrepresentable> {
    if let TermRef::Literal(literal) = term
        && let Some(cell) = typed_cell(literal)
    {
        put(out, &cell);
        return Ok(());
    }
    let text = bare_text(term);
    if text.len() > MAX_CELL_LENGTH && text.encode_utf16().count() > MAX_CELL_LENGTH {
        let what = format!("a cell past its limit of 32,767 characters: {term}");
        return Err(Unrepresentable::new("XLSX", what));
    }
    put(out, r#"<c t="inlineStr"><is><t xml:space="preserve">"#);
    // A character that XML forbids is written `_xHHHH_`, and so is a `_` that would read as such.
    let is_forbidden = |c| matches!(c, '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    let starts_escape = |at: usize| match text.as_bytes().get(at..at + 7) {
        Some([b'_', b'x', code @ .., _]) => code.iter().all(u8::is_ascii_hexdigit),
        _ => false,
    };
    let mut written = 0;
    for (at, c) in text.char_indices() {
        if (is_forbidden(c) && !"\t\n\r".contains(c)) || (c == '_' && starts_escape(at)) {
            put_xml_text(out, &text[written..at]);
            put(out, &format!("_x{:04X}_", u32::from(c)));
            written = at + c.len_utf8();
        }
    }
    put_xml_text(out, &text[written..]);
    put(out, "</t></is></c>");
    Ok(())
}

/// `None` where a spreadsheet has no type that holds the value.
fn typed_cell(literal: LiteralRef<'_>) -> Option<String> {
    let value = literal.value();
    let dated = |style, time| Some(format!(r#"<c s="{style}"><v>{}</v></c>"#, days(time)?));
    match literal.datatype() {
        xsd::BOOLEAN => {
            let truth = u8::from(bool::from(value.parse::<Boolean>().ok()?));
            Some(format!(r#"<c t="b"><v>{truth}</v></c>"#))
        }
        xsd::DATE => dated(DATE_STYLE, value.parse::<Date>().ok()?.try_into().ok()?),
        xsd::DATE_TIME => dated(DATE_TIME_STYLE, value.parse().ok()?),
        _ => {
            let digits = format!("{:?}", number(literal)?);
            Some(format!("<c><v>{}</v></c>", digits.trim_end_matches(".0")))
        }
    }
}

/// The store keeps `xsd:int` and the like as `xsd:integer`, so these four are all numeric types.
fn number(literal: LiteralRef<'_>) -> Option<f64> {
    let digits = || {
        let (value, is_padding) = (literal.value(), |c| !matches!(c, '1'..='9'));
        value.trim_matches(is_padding).replace('.', "").len()
    };
    let fits = match literal.datatype() {
        xsd::INTEGER => digits() <= MAX_DIGITS,
        // A quotient such as 1/3 has 18 digits. Rounding those is what a spreadsheet's user expects.
        xsd::DECIMAL | xsd::FLOAT | xsd::DOUBLE => true,
        _ => false,
    };
    let number: f64 = fits.then(|| literal.value().parse().ok())??;
    number.is_finite().then_some(number)
}

/// A spreadsheet counts days, and knows no time zones. Programs disagree on 1900, and have no year before.
fn days(time: DateTime) -> Option<f64> {
    let origin: DateTime = "1899-12-30T00:00:00".parse().ok()?;
    let seconds = f64::from(Double::from(time.checked_sub(origin)?.as_seconds()));
    let fits = time.timezone().is_none() && (1901..=9999).contains(&time.year());
    fits.then_some(seconds / 86_400.)
}

/// Whether a spreadsheet that opens the term as CSV would run it. A negative number is no formula.
pub(super) fn looks_like_formula(term: TermRef<'_>) -> bool {
    matches!(term, TermRef::Literal(literal)
        if literal.value().starts_with(['=', '+', '-', '@']) && literal.value().parse::<f64>().is_err())
}

#[cfg(test)]
mod tests {
    use oxrdf::Literal;

    use super::*;

    fn written(literal: impl Into<Literal>) -> Result<String, Unrepresentable> {
        let mut bytes = Vec::new();
        cell(literal.into().as_ref().into(), &mut bytes)?;
        Ok(String::from_utf8(bytes).unwrap())
    }

    #[test]
    fn a_value_has_a_type_only_if_nothing_is_lost() {
        let text =
            |it| format!(r#"<c t="inlineStr"><is><t xml:space="preserve">{it}</t></is></c>"#);
        for (value, datatype, typed) in [
            ("-12", xsd::INTEGER, Some("<c><v>-12</v></c>")),
            ("1234567890123456", xsd::INTEGER, None),
            ("1e300", xsd::DOUBLE, Some("<c><v>1e300</v></c>")),
            ("INF", xsd::DOUBLE, None),
            ("12", xsd::STRING, None),
            ("=1+1", xsd::INTEGER, None),
            ("1", xsd::BOOLEAN, Some(r#"<c t="b"><v>1</v></c>"#)),
            (
                "2000-01-01",
                xsd::DATE,
                Some(r#"<c s="2"><v>36526</v></c>"#),
            ),
            ("1899-01-01", xsd::DATE, None),
            ("2000-01-01T12:00:00Z", xsd::DATE_TIME, None),
        ] {
            let cell = written(Literal::new_typed_literal(value, datatype)).unwrap();
            assert_eq!(cell, typed.map_or_else(|| text(value), str::to_owned));
        }
        let escaped = written("<\u{1b}_x0041_\r").unwrap();
        assert_eq!(escaped, text("&lt;_x001B__x005F_x0041_&#13;"));
    }

    #[test]
    fn a_long_cell_is_refused() {
        assert!(written("é".repeat(MAX_CELL_LENGTH)).is_ok());
        assert!(written("a".repeat(MAX_CELL_LENGTH + 1)).is_err());
    }
}
