//! A bar chart of ratios, on a logarithmic scale.

use crate::process::rounded;

const LABELS: f64 = 220.0;
const DECADE: f64 = 100.0;
const DECADES: u32 = 5;
const TOP: usize = 54;
const LINE: usize = 22;

pub fn bars(mut ratios: Vec<(String, f64)>) -> String {
    ratios.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let bottom = TOP + LINE * ratios.len();
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 {}" font-family="sans-serif" font-size="13">"#,
            bottom + 10
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        format!(
            r#"<text x="{LABELS}" y="20" font-weight="bold">Closure time of the faster peer ÷ that of oxcfpq</text>"#
        ),
    ];
    for decade in 0..=DECADES {
        let x = LABELS + DECADE * f64::from(decade);
        parts.push(format!(
            r#"<path d="M{x} {TOP}V{bottom}" stroke="gainsboro"/>"#
        ));
        parts.push(format!(
            r#"<text x="{x}" y="46" text-anchor="middle" fill="dimgray">{}×</text>"#,
            10_u32.pow(decade)
        ));
    }
    for (line, (name, ratio)) in ratios.iter().enumerate() {
        let (y, end) = (
            TOP + LINE * line + 3,
            LABELS + DECADE * ratio.log10().max(0.0),
        );
        parts.push(format!(
            r#"<text x="{}" y="{}" text-anchor="end">{name}</text>"#,
            LABELS - 8.0,
            y + 13
        ));
        parts.push(format!(
            r#"<rect x="{LABELS}" y="{y}" width="{:.0}" height="16" fill="steelblue"/>"#,
            end - LABELS
        ));
        parts.push(format!(
            r#"<text x="{:.0}" y="{}">{}×</text>"#,
            end + 5.0,
            y + 13,
            rounded(*ratio)
        ));
    }
    parts.join("\n") + "\n</svg>\n"
}
