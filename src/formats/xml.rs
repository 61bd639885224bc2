//! XML as a stream of records, each a small tree, so that memory follows the largest record and not the file.

use std::io::Read;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{PrefixDeclaration, QName};

use super::fields::word;
use super::text::Text;
use crate::error::{Error, Result, bail, ensure};

const DEEPEST_NESTING: usize = 64;
const MOST_NAMESPACES: usize = 1000;
const LONGEST_TOKEN_BYTES: u64 = 16 << 20;
const MOST_ELEMENTS_OF_A_RECORD: usize = 5_000_000;

/// The namespaces of QuakeML, which has one for its root and others for what is inside.
const QUAKEML_NAMESPACES: &str = "://quakeml.org/xmlns/";

/// An element of the file's own format, under its name without a prefix.
#[derive(Default, Clone)]
pub struct Node {
    pub name: String,
    /// The line on which it starts.
    pub line: usize,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Node>,
    /// The elements and attributes that other programs have added, in namespaces of their own.
    pub extensions: Vec<Extension>,
}

#[derive(Clone)]
pub struct Extension {
    pub namespace: String,
    pub name: String,
    /// All the text inside it.
    pub text: String,
}

impl Node {
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Node> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// An element with nothing but a name and a text.
    pub fn leaf(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), ..Self::default() }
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
    visit: impl FnMut(&Node, &Node) -> Result<()>,
) -> Result<()> {
    for_each_of(text, &[record], unwanted, visit)
}

/// As [`for_each`], for records of several names.
pub fn for_each_of(
    text: Text,
    records: &[&str],
    unwanted: &[&str],
    mut visit: impl FnMut(&Node, &Node) -> Result<()>,
) -> Result<()> {
    let path = text.path().to_owned();
    let mut line = 1;
    let (bytes, decode) = text.into_bytes();
    let mut reader = Reader::from_reader(bytes.take(LONGEST_TOKEN_BYTES));
    reader.config_mut().expand_empty_elements = true;
    let mut tree = Tree {
        records,
        unwanted,
        decode,
        open: Vec::new(),
        prefixes: Vec::new(),
        skipped: 0,
        in_extension: false,
        start: None,
        elements: 0,
    };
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
        if let Some(node) = tree.take(&event, line).map_err(|error| at(line, error))? {
            visit(&node, tree.open.last().unwrap_or(&Node::default())).map_err(|error| at(node.line, error))?;
        }
        if event == Event::Eof {
            return Ok(());
        }
        line += buffer.iter().filter(|&&byte| byte == b'\n').count();
    }
}

/// A namespace, as an element declares it.
struct Prefix {
    /// Empty for the default namespace.
    name: Vec<u8>,
    namespace: String,
    /// How many elements are open around the one that declares it.
    depth: usize,
    /// Whether it is a namespace of the file's own format.
    is_native: bool,
}

/// The elements that are open.
struct Tree<'a, D> {
    records: &'a [&'a str],
    unwanted: &'a [&'a str],
    decode: D,
    open: Vec<Node>,
    prefixes: Vec<Prefix>,
    /// How deep the reader is inside an unwanted element or an extension.
    skipped: usize,
    /// Whether that is an extension inside a record, whose text is kept.
    in_extension: bool,
    /// The depth of the open record.
    start: Option<usize>,
    elements: usize,
}

impl<D: Fn(&[u8], &mut String)> Tree<'_, D> {
    /// Returns a record when `event` closes it.
    fn take(&mut self, event: &Event, line: usize) -> Result<Option<Node>> {
        let kept = self.open.last_mut().filter(|_| self.start.is_some()).and_then(|node| match self.skipped {
            0 => Some(&mut node.text),
            _ => node.extensions.last_mut().filter(|_| self.in_extension).map(|extension| &mut extension.text),
        });
        match (event, kept) {
            (Event::Start(tag), _) => self.begin(tag, line)?,
            (Event::End(_), _) if self.skipped > 0 => self.skipped -= 1,
            (Event::End(_), _) => match (self.open.pop(), self.start) {
                (Some(node), Some(depth)) if depth == self.open.len() => {
                    self.start = None;
                    self.elements = 0;
                    return Ok(Some(node));
                }
                (Some(node), Some(_)) => self.open.last_mut().expect("the record is open").children.push(node),
                _ => {}
            },
            (Event::Text(text), Some(kept)) if !kept.is_empty() || !text.trim_ascii().is_empty() => {
                (self.decode)(text, kept)
            }
            (Event::CData(text), Some(kept)) => (self.decode)(text, kept),
            (Event::GeneralRef(name), Some(kept)) => {
                *kept += &unescaped(&format!("&{};", String::from_utf8_lossy(name)))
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

    fn text(&self, bytes: &[u8]) -> String {
        let mut text = String::new();
        (self.decode)(bytes, &mut text);
        text
    }

    /// The namespace of a prefix, if it is another program's. A prefix that is never declared stands for itself.
    fn foreign(&self, prefix: &[u8]) -> Option<String> {
        match self.prefixes.iter().rfind(|known| known.name == prefix) {
            Some(known) => (!known.is_native).then(|| known.namespace.clone()),
            None => (!prefix.is_empty() && !self.open.is_empty()).then(|| self.text(prefix)),
        }
    }

    /// Notes the namespaces that a tag declares. The root's own and its default one are the format's.
    fn declare(&mut self, tag: &BytesStart) -> Result<()> {
        let depth = self.open.len();
        self.prefixes.truncate(self.prefixes.partition_point(|prefix| prefix.depth < depth));
        for attribute in tag.attributes().with_checks(false).flatten() {
            let Some(declared) = attribute.key.as_namespace_binding() else { continue };
            let name = match declared {
                PrefixDeclaration::Default => &[][..],
                PrefixDeclaration::Named(name) => name,
            };
            let namespace = self.text(&attribute.value);
            let is_native = namespace.is_empty()
                || namespace.contains(QUAKEML_NAMESPACES)
                || (depth == 0 && (name.is_empty() || name == prefix_of(tag.name())))
                || self.prefixes.iter().any(|known| known.is_native && known.namespace == namespace);
            ensure!(self.prefixes.len() < MOST_NAMESPACES, "the XML is past the limit of {MOST_NAMESPACES} namespaces");
            self.prefixes.push(Prefix { name: name.to_vec(), namespace, depth, is_native });
        }
        Ok(())
    }

    fn begin(&mut self, tag: &BytesStart, line: usize) -> Result<()> {
        ensure!(
            self.open.len() + self.skipped < DEEPEST_NESTING,
            "the XML is nested past the limit of {DEEPEST_NESTING}"
        );
        if self.skipped > 0 {
            self.skipped += 1;
            return Ok(());
        }
        self.declare(tag)?;
        self.elements += usize::from(self.start.is_some());
        ensure!(
            self.elements < MOST_ELEMENTS_OF_A_RECORD,
            "one <{}> is past the limit of 5 million elements",
            self.records[0]
        );
        let name = self.text(tag.local_name().as_ref());
        let namespace = self.foreign(prefix_of(tag.name()));
        if namespace.is_some() || self.unwanted.contains(&&name[..]) {
            self.skipped = 1;
            self.in_extension = namespace.is_some();
            if let Some((namespace, parent)) = namespace.filter(|_| self.start.is_some()).zip(self.open.last_mut()) {
                parent.extensions.push(Extension { namespace, name, text: String::new() });
            }
            return Ok(());
        }
        let mut node = Node { name, line, ..Node::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| Error::new(format!("the XML is broken: {error}")))?;
            let name = self.text(attribute.key.local_name().as_ref());
            let text = unescaped(&self.text(&attribute.value));
            match attribute.key.prefix().and_then(|prefix| self.foreign(prefix.as_ref())) {
                _ if attribute.key.as_namespace_binding().is_some() => {}
                Some(namespace) => node.extensions.push(Extension { namespace, name, text }),
                None => node.attributes.push((name, text)),
            }
        }
        if self.start.is_none() && self.records.contains(&&node.name[..]) {
            self.start = Some(self.open.len());
        }
        self.open.push(node);
        Ok(())
    }
}

/// Empty if the name has none.
fn prefix_of(name: QName<'_>) -> &[u8] {
    name.prefix().map_or(&[], |prefix| prefix.into_inner())
}

/// An unknown entity stays as it is written.
fn unescaped(text: &str) -> String {
    quick_xml::escape::unescape(text).map_or_else(|_| text.to_owned(), Into::into)
}

/// A user's text inside an element or an attribute.
pub fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text).replace(char::is_control, " ")
}
