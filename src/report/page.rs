//! One HTML page that needs no other file and no network.
//!
//! ```text
//! let mut page = Page::new("Stress inversion");
//! page.warnings(&warnings).facts([("Mechanisms", count.to_string())]);
//! page.section("Axes").figure(&figure, "Lower hemisphere, equal area.").table(&["Axis", "Trend (°)"], rows);
//! folder.write("report.html", page.html())?;
//! ```

use base64::prelude::{BASE64_STANDARD, Engine};

use super::figure::{Figure, escape};

/// A table with more rows than this scrolls in a box of its own.
const ROWS_IN_VIEW: usize = 16;

/// A page in the order in which its parts are added. All text is escaped.
pub struct Page {
    title: String,
    sections: Vec<String>,
    body: String,
}

impl Page {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), sections: Vec::new(), body: String::new() }
    }

    /// Starts a section, which the page's menu lists.
    pub fn section(&mut self, heading: &str) -> &mut Self {
        self.sections.push(escape(heading));
        self.markup(&format!("<h2 id=\"{}\">{}</h2>", anchor(&escape(heading)), escape(heading)))
    }

    pub fn subheading(&mut self, heading: &str) -> &mut Self {
        self.markup(&format!("<h3>{}</h3>", escape(heading)))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.markup(&format!("<p>{}</p>", escape(text)))
    }

    /// A summary: names and their values.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> &mut Self {
        let fact = |name: &str, value: &str| format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(name), escape(value));
        let facts: String = facts.into_iter().map(|(name, value)| fact(name.as_ref(), value.as_ref())).collect();
        self.markup(&format!("<dl>{facts}</dl>"))
    }

    /// A box of warnings, if there are any.
    pub fn warnings(&mut self, warnings: &[impl AsRef<str>]) -> &mut Self {
        let items = tagged("li", warnings);
        if items.is_empty() { self } else { self.markup(&format!("<ul class=\"warnings\">{items}</ul>")) }
    }

    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> &mut Self {
        let rows: Vec<String> = rows.into_iter().map(|row| format!("<tr>{}</tr>\n", tagged("td", &row))).collect();
        let class = if rows.len() > ROWS_IN_VIEW { "table long" } else { "table" };
        let header = tagged("th", header);
        let rows = rows.concat();
        self.markup(&format!(
            "<div class=\"{class}\" tabindex=\"0\"><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
        ))
    }

    /// Text set as it is, such as settings, folded away under a heading.
    pub fn listing(&mut self, heading: &str, text: &str) -> &mut Self {
        self.markup(&format!("<details><summary>{}</summary><pre>{}</pre></details>", escape(heading), escape(text)))
    }

    pub fn figure(&mut self, figure: &Figure, caption: &str) -> &mut Self {
        self.svg(figure.svg().as_bytes(), figure.title(), caption)
    }

    /// A figure from an SVG file. It is shown as an image, so nothing in it can act on the page.
    pub fn svg(&mut self, svg: &[u8], title: &str, caption: &str) -> &mut Self {
        let data = BASE64_STANDARD.encode(svg);
        let title = escape(if title.is_empty() { caption } else { title });
        self.markup(&format!(
            "<figure><img alt=\"{title}\" src=\"data:image/svg+xml;base64,{data}\"><figcaption>{}</figcaption></figure>",
            escape(caption)
        ))
    }

    /// Data for a script, which reads it with `JSON.parse(document.getElementById(id).textContent)`.
    pub fn data(&mut self, id: &str, data: &serde_json::Value) -> &mut Self {
        let json = data.to_string().replace('<', "\\u003c");
        self.markup(&format!("<script type=\"application/json\" id=\"{}\">{json}</script>", escape(id)))
    }

    /// The program's own HTML, style or script, which is not escaped: hence fixed when it is compiled.
    pub fn widget(&mut self, html: &'static str) -> &mut Self {
        self.markup(html)
    }

    /// Adds the parts of another page.
    pub fn append(&mut self, other: Page) -> &mut Self {
        self.sections.extend(other.sections);
        self.markup(&other.body)
    }

    /// About the size of the file so far.
    pub fn bytes(&self) -> usize {
        self.body.len()
    }

    pub fn html(&self) -> String {
        let link = |heading: &String| format!("<a href=\"#{}\">{heading}</a>", anchor(heading));
        let menu: String = self.sections.iter().map(link).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style></head>\n<body><h1>{title}</h1><nav>{menu}</nav>\n\
             <main>\n{body}</main><footer>Made by anatomo {version}</footer></body></html>\n",
            title = escape(&self.title),
            style = include_str!("page.css"),
            body = self.body,
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn markup(&mut self, html: &str) -> &mut Self {
        self.body.extend([html, "\n"]);
        self
    }
}

/// What links to a section end in.
fn anchor(heading: &str) -> String {
    format!("section-{}", heading.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "-"))
}

fn tagged(tag: &str, texts: &[impl AsRef<str>]) -> String {
    texts.iter().map(|text| format!("<{tag}>{}</{tag}>", escape(text.as_ref()))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_becomes_markup() {
        let name = "</script><b>&\"";
        let mut page = Page::new(name);
        page.section(name).subheading(name).paragraph(name).facts([(name, name)]).warnings(&[name]).listing(name, name);
        page.table(&[name], [vec![name.to_owned()]]).figure(&Figure::new(name), name).data("d", &name.into());
        let html = page.html();
        assert!(!html.contains("<b>") && html.contains("<td>&lt;/script&gt;&lt;b&gt;&amp;&quot;</td>"));
        assert_eq!(html.matches("</script>").count(), 1);
    }
}
