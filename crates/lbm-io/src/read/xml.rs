//! XML as a flat list of elements, so that no depth of nesting can overflow the stack.

use std::borrow::Cow;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};

use crate::ImageFault;
use crate::error::shown;

pub(super) struct Document<'a> {
    /// In the order in which they open.
    elements: Vec<Element<'a>>,
    /// What follows the opening tag at which parsing stopped.
    pub(super) rest: &'a [u8],
}

pub(super) struct Element<'a> {
    /// Without its namespace.
    name: String,
    attributes: Vec<(String, String)>,
    /// The element's first text that is not blank.
    pub(super) content: Cow<'a, [u8]>,
    children: Vec<usize>,
}

impl<'a> Document<'a> {
    /// Parses to the end, or to the opening tag of `last`. Messages call the text `what`.
    pub(super) fn parse(
        bytes: &'a [u8],
        what: &str,
        last: Option<&str>,
    ) -> Result<Self, ImageFault> {
        let truncated = || ImageFault::Truncated(format!("its {what} ends early"));
        let fault = |error| match error {
            quick_xml::Error::Syntax(_) => truncated(),
            other => ImageFault::Damaged(format!("its {what}: {}", shown(&other.to_string()))),
        };
        let mut reader = quick_xml::Reader::from_reader(bytes);
        reader.config_mut().expand_empty_elements = true;
        let (mut elements, mut open) = (Vec::<Element>::new(), Vec::<usize>::new());
        loop {
            match (reader.read_event().map_err(fault)?, open.last()) {
                (Event::Start(tag), parent) => {
                    let index = elements.len();
                    parent.into_iter().for_each(|&parent| elements[parent].children.push(index));
                    elements.push(Element::new(&tag).map_err(fault)?);
                    open.push(index);
                    if Some(elements[index].name.as_str()) == last {
                        break;
                    }
                }
                (Event::Text(text), Some(&parent))
                    if elements[parent].content.is_empty() && !text.trim_ascii().is_empty() =>
                {
                    elements[parent].content = text.into_inner();
                }
                (Event::End(_), _) if open.len() == 1 => break,
                (Event::End(_), _) => drop(open.pop()),
                (Event::Eof, None) => break,
                (Event::Eof, Some(_)) => return Err(truncated()),
                _ => {}
            }
        }
        Ok(Self { elements, rest: reader.into_inner() })
    }

    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &Element<'a>> {
        self.elements.iter().filter(move |element| element.name == name)
    }

    pub(super) fn first(&self, name: &'static str) -> Option<&Element<'a>> {
        self.all(name).next()
    }

    pub(super) fn children<'d>(
        &'d self,
        parent: &'d Element<'a>,
        name: &'static str,
    ) -> impl Iterator<Item = &'d Element<'a>> {
        parent.children.iter().map(|&index| &self.elements[index]).filter(move |it| it.name == name)
    }
}

impl Element<'_> {
    fn new(tag: &BytesStart) -> quick_xml::Result<Self> {
        let text = |bytes: &[u8]| lbm_text::decode(bytes).text.into_owned();
        let mut attributes = Vec::new();
        // The check for repeated attributes takes the square of their number.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = quick_xml::escape::unescape(&text(&attribute.value))?.into_owned();
            attributes.push((text(attribute.key.as_ref()), value));
        }
        let name = text(tag.local_name().as_ref());
        Ok(Self { name, attributes, content: Cow::default(), children: Vec::new() })
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }

    pub(super) fn text(&self) -> Cow<'_, str> {
        lbm_text::decode(&self.content).text
    }

    /// An attribute of `N` numbers.
    pub(super) fn numbers<T: FromStr, const N: usize>(
        &self,
        key: &str,
    ) -> Result<Option<[T; N]>, ImageFault> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let numbers: Option<Vec<T>> = value.split_whitespace().map(|it| it.parse().ok()).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(|| {
            let wanted = if N == 1 { "a whole number".into() } else { format!("{N} numbers") };
            let (name, value) = (&self.name, shown(value));
            ImageFault::Damaged(format!("`{key}` of `{name}` must be {wanted}, but is `{value}`"))
        })
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<usize>, ImageFault> {
        Ok(self.numbers(key)?.map(|[number]| number))
    }
}
