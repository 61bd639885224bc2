//! XML as a stream of records, each a small tree, so that memory follows the largest record and not the file.

use std::io::Read;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::fields::word;
use super::text::Text;
use crate::error::{Error, Result, bail, ensure};

const DEEPEST_NESTING: usize = 64;
const LONGEST_TOKEN_BYTES: u64 = 16 << 20;
const MOST_ELEMENTS_OF_A_RECORD: usize = 5_000_000;

/// An element, without its namespace.
#[derive(Default)]
pub struct Node {
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Node>,
}

impl Node {
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Node> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Empty if it is missing.
    pub fn attribute(&self, name: &str) -> &str {
        self.attributes.iter().find(|attribute| attribute.0 == name).map_or("", |attribute| attribute.1.trim())
    }

    /// The text at the end of a path of first children; empty if one is missing.
    pub fn text(&self, path: &[&str]) -> &str {
        let end = path.iter().try_fold(self, |node, name| node.children.iter().find(|child| child.name == *name));
        end.map_or("", |node| node.text.trim())
    }

    pub fn number(&self, path: &[&str]) -> Result<Option<f64>> {
        let text = self.text(path);
        (!text.is_empty() && !text.eq_ignore_ascii_case("nan")).then(|| word(text, path[0])).transpose()
    }
}

/// The name of the first element, if the text is XML.
pub fn root(head: &str) -> Option<&str> {
    let mut rest = head.trim_start().strip_prefix('<')?;
    while rest.starts_with(['?', '!']) {
        rest = rest.split_once(if rest.starts_with("!--") { "-->" } else { ">" })?.1.split_once('<')?.1;
    }
    rest.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next()?.rsplit(':').next()
}

/// Calls `visit` with each element named `record` and with its parent's attributes. Elements named in `unwanted` are
/// passed over. Entities of a DOCTYPE are never expanded.
pub fn for_each(
    text: Text,
    record: &str,
    unwanted: &[&str],
    mut visit: impl FnMut(&Node, &Node) -> Result<()>,
) -> Result<()> {
    let path = text.path().to_owned();
    let mut line = 1;
    let (bytes, decode) = text.into_bytes();
    let mut reader = Reader::from_reader(bytes.take(LONGEST_TOKEN_BYTES));
    reader.config_mut().expand_empty_elements = true;
    let mut tree = Tree { record, unwanted, decode, open: Vec::new(), skipped: 0, start: None, elements: 0 };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        reader.get_mut().set_limit(LONGEST_TOKEN_BYTES);
        let event =
            reader.read_event_into(&mut buffer).map_err(|error| Error::new(format!("the XML is broken: {error}")));
        let at = |line: usize, error: Error| Error::at_line(&path, line, error);
        if reader.get_ref().limit() == 0 {
            return Err(at(line, Error::new("a tag or text is past the limit of 16 MiB")));
        }
        let event = event.map_err(|error| at(line, error))?;
        if let Some((node, first_line)) = tree.take(&event, line).map_err(|error| at(line, error))? {
            visit(&node, tree.open.last().unwrap_or(&Node::default())).map_err(|error| at(first_line, error))?;
        }
        if event == Event::Eof {
            return Ok(());
        }
        line += buffer.iter().filter(|&&byte| byte == b'\n').count();
    }
}

/// The elements that are open.
struct Tree<'a, D> {
    record: &'a str,
    unwanted: &'a [&'a str],
    decode: D,
    open: Vec<Node>,
    /// How deep the reader is inside an unwanted element.
    skipped: usize,
    /// The depth and line of the open record.
    start: Option<(usize, usize)>,
    elements: usize,
}

impl<D: Fn(&[u8], &mut String)> Tree<'_, D> {
    /// Returns a record and its first line when `event` closes it.
    fn take(&mut self, event: &Event, line: usize) -> Result<Option<(Node, usize)>> {
        let kept = self.open.last_mut().filter(|_| self.skipped == 0 && self.start.is_some());
        match (event, kept) {
            (Event::Start(tag), _) => self.begin(tag, line)?,
            (Event::End(_), _) if self.skipped > 0 => self.skipped -= 1,
            (Event::End(_), _) => match (self.open.pop(), self.start) {
                (Some(node), Some((depth, first))) if depth == self.open.len() => {
                    self.start = None;
                    self.elements = 0;
                    return Ok(Some((node, first)));
                }
                (Some(node), Some(_)) => self.open.last_mut().expect("the record is open").children.push(node),
                _ => {}
            },
            (Event::Text(text), Some(node)) if !node.text.is_empty() || !text.trim_ascii().is_empty() => {
                (self.decode)(text, &mut node.text)
            }
            (Event::CData(text), Some(node)) => (self.decode)(text, &mut node.text),
            (Event::GeneralRef(name), Some(node)) => {
                node.text += &unescaped(&format!("&{};", String::from_utf8_lossy(name)))
            }
            (Event::Eof, _) => {
                if let Some(node) = self.open.last() {
                    bail!("the file is cut short: <{:.40}> is not closed", node.name);
                }
            }
            _ => {}
        }
        Ok(None)
    }

    fn begin(&mut self, tag: &BytesStart, line: usize) -> Result<()> {
        ensure!(
            self.open.len() + self.skipped < DEEPEST_NESTING,
            "the XML is nested past the limit of {DEEPEST_NESTING}"
        );
        if self.skipped > 0 || self.unwanted.iter().any(|name| name.as_bytes() == tag.local_name().as_ref()) {
            self.skipped += 1;
            return Ok(());
        }
        let text = |bytes: &[u8]| {
            let mut text = String::new();
            (self.decode)(bytes, &mut text);
            text
        };
        let mut node = Node { name: text(tag.local_name().as_ref()), ..Node::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| Error::new(format!("the XML is broken: {error}")))?;
            node.attributes.push((text(attribute.key.local_name().as_ref()), unescaped(&text(&attribute.value))));
        }
        if self.start.is_none() && node.name == self.record {
            self.start = Some((self.open.len(), line));
        }
        self.elements += usize::from(self.start.is_some());
        ensure!(
            self.elements <= MOST_ELEMENTS_OF_A_RECORD,
            "one <{}> is past the limit of 5 million elements",
            self.record
        );
        self.open.push(node);
        Ok(())
    }
}

/// An unknown entity stays as it is written.
fn unescaped(text: &str) -> String {
    quick_xml::escape::unescape(text).map_or_else(|_| text.to_owned(), Into::into)
}

/// A user's text inside an element or an attribute.
pub fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text).replace(char::is_control, " ")
}
