//! `report.html`: one file that shows a run or a study, and needs no other.

mod gallery;
mod set_up;
mod text;

use std::collections::BTreeSet;
use std::path::Path;

pub use gallery::Moment;
pub(crate) use gallery::spread;
use lbm_exec::{Error, Folder, REPORT};
use lbm_observe::Paper;
use lbm_render::escape_markup;
pub use text::{number, percent, quantity, rounded, significant};

/// Blocks appear in the order in which they are added; the papers and the version come last. All text
/// is escaped. Files are read by [`Self::write`] alone, so every rank can make the same calls.
pub struct Report {
    title: String,
    lead: String,
    blocks: Vec<Block>,
    papers: BTreeSet<Paper>,
}

enum Block {
    /// It is left out if nothing follows it.
    Heading(String),
    Html(String),
    Picture(String),
    Charts {
        file: String,
        along: usize,
    },
    Gallery(Vec<Moment>),
}

fn element(tag: &str, text: impl AsRef<str>) -> String {
    format!("<{tag}>{}</{tag}>", escape_markup(text.as_ref()))
}

impl Report {
    /// `lead` is the line under the title: how the work ended, or its main result.
    pub fn new(title: impl Into<String>, lead: impl Into<String>) -> Self {
        Self { title: title.into(), lead: lead.into(), blocks: Vec::new(), papers: BTreeSet::new() }
    }

    fn add(&mut self, block: Block) -> &mut Self {
        self.blocks.push(block);
        self
    }

    /// Puts `inner` between the tags, unless it is empty.
    fn enclose(&mut self, opening: &str, inner: String, closing: &str) -> &mut Self {
        if inner.is_empty() {
            self
        } else {
            self.add(Block::Html([opening, &inner, closing].concat()))
        }
    }

    /// Starts a section. One that stays empty is left out.
    pub fn section(&mut self, heading: &str) -> &mut Self {
        self.add(Block::Heading(element("h2", heading)))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.enclose("<p>", escape_markup(text), "</p>")
    }

    /// Names, each with its value.
    pub fn rows(
        &mut self,
        rows: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> &mut Self {
        let rows =
            rows.into_iter().map(|(name, value)| element("dt", name) + &element("dd", value));
        self.enclose("<dl>", rows.collect(), "</dl>")
    }

    pub fn table(
        &mut self,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> &mut Self {
        let header: String = header.iter().map(|title| element("th", title)).collect();
        let row = |cells: Vec<String>| {
            format!("<tr>{}</tr>\n", cells.iter().map(|it| element("td", it)).collect::<String>())
        };
        let opening = format!("<div class=\"wide\"><table><tr>{header}</tr>\n");
        self.enclose(&opening, rows.into_iter().map(row).collect(), "</table></div>")
    }

    pub fn list(&mut self, items: &[String]) -> &mut Self {
        self.enclose("<ul>", items.iter().map(|item| element("li", item)).collect(), "</ul>")
    }

    /// A section of its own, if there are any.
    pub fn warnings(&mut self, warnings: &[String]) -> &mut Self {
        let items = warnings.iter().map(|warning| element("li", warning)).collect();
        self.section("Warnings").enclose("<ul class=\"warnings\">", items, "</ul>")
    }

    /// Text in a fixed width, which is folded away under its caption.
    pub fn listing(&mut self, caption: &str, text: &str) -> &mut Self {
        self.enclose("<details>", element("summary", caption) + &element("pre", text), "</details>")
    }

    /// A PNG file of the folder, such as a plot, if there is one.
    pub fn picture(&mut self, file: &str) -> &mut Self {
        self.add(Block::Picture(file.into()))
    }

    /// A chart of each column of a CSV file of the folder, against the column at the place `along`.
    /// Columns before that one, and those that never change, are left out.
    pub fn charts(&mut self, file: &str, along: usize) -> &mut Self {
        self.add(Block::Charts { file: file.into(), along })
    }

    /// The pictures that snapshots wrote for these moments, with a choice of field and a slider.
    /// If they are many or large, moments are left out evenly.
    pub fn gallery(&mut self, moments: Vec<Moment>) -> &mut Self {
        self.add(Block::Gallery(moments))
    }

    pub fn cite(&mut self, papers: &[Paper]) -> &mut Self {
        self.papers.extend(papers);
        self
    }

    /// Writes `report.html`. Call it after the files that it shows.
    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let _span = tracing::info_span!("output").entered();
        folder.wait_for_files()?;
        let (directory, files) = (folder.path().to_owned(), folder.names().to_vec());
        folder.publish(REPORT, |path| {
            lbm_io::write_atomically(path, self.html(&directory, &files).as_bytes())
        })
    }

    /// A file that has been removed since it was written is left out.
    fn html(&self, directory: &Path, files: &[String]) -> String {
        let (mut body, mut heading) = (String::new(), None);
        for block in &self.blocks {
            let html = match block {
                Block::Heading(html) => {
                    heading = Some(html.as_str());
                    continue;
                }
                Block::Html(html) => Some(html.clone()),
                Block::Picture(file) => gallery::image(&directory.join(file), file, ""),
                Block::Charts { file, along } => std::fs::read_to_string(directory.join(file))
                    .map(|csv| lbm_render::series_charts(&csv, *along))
                    .map(|charts| format!("<div class=\"charts\">{charts}</div>"))
                    .ok(),
                Block::Gallery(moments) => gallery::html(directory, files, moments),
            };
            if let Some(html) = html {
                body += &format!("{}\n{html}\n", heading.take().unwrap_or_default());
            }
        }
        if !self.papers.is_empty() {
            let items: String = self.papers.iter().map(|paper| element("li", paper.0)).collect();
            body += &format!("<h2>Papers to cite</h2>\n<ul class=\"papers\">{items}</ul>\n");
        }
        format!(
            include_str!("page.html"),
            title = escape_markup(&self.title),
            lead = escape_markup(&self.lead),
            body = body,
            version = env!("CARGO_PKG_VERSION"),
            style = include_str!("page.css"),
            script = include_str!("gallery.js"),
        )
    }
}
