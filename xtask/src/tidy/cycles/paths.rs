//! The paths that a crate's code names, module by module. Code for tests is left out.

use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, ImplItem, Item, Lit, Meta, Token, UseTree};

use crate::Outcome;
use crate::workspace::Source;

/// A path as it is written. That of a glob ends in `*`.
pub(super) struct Mention {
    /// The module that it stands in, from the crate's root.
    pub(super) module: Vec<String>,
    pub(super) file: PathBuf,
    pub(super) path: Vec<String>,
    /// The name that it brings into the module, if it is imported.
    pub(super) imported_as: Option<String>,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) mentions: Vec<Mention>,
    /// The path of each named item, modules included.
    pub(super) items: Vec<Vec<String>>,
    pub(super) top_modules: Vec<String>,
}

/// Follows the modules of the crate that has this root.
pub(super) fn survey(root: &Source, sources: &[Source]) -> Outcome<Survey> {
    let mut walk = Walk {
        sources,
        file: &root.path,
        folder: root.path.with_file_name(""),
        module: Vec::new(),
        survey: Survey::default(),
        error: None,
    };
    walk.read(root);
    walk.error.map_or(Ok(walk.survey), |error| Err(error.into()))
}

struct Walk<'a> {
    sources: &'a [Source],
    file: &'a Path,
    /// Where the files of the current module's children are.
    folder: PathBuf,
    module: Vec<String>,
    survey: Survey,
    error: Option<String>,
}

/// Whether a `cfg` condition can hold only in tests.
fn needs_test(condition: &Meta) -> bool {
    match condition {
        Meta::List(list) if list.path.is_ident("cfg") || list.path.is_ident("all") => {
            let parts = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated);
            parts.is_ok_and(|parts| parts.iter().any(needs_test))
        }
        other => other.path().is_ident("test"),
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| needs_test(&attribute.meta))
}

/// The value of `#[path = "..."]`.
fn explicit_file(attributes: &[Attribute]) -> Option<String> {
    let attribute = attributes.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(syn::ExprLit { lit: Lit::Str(file), .. }) => Some(file.value()),
        _ => None,
    }
}

impl<'a> Walk<'a> {
    fn read(&mut self, source: &'a Source) {
        let outer = std::mem::replace(&mut self.file, &source.path);
        match syn::parse_file(&source.text) {
            Ok(file) if is_for_tests(&file.attrs) => {}
            Ok(file) => self.visit_file(&file),
            Err(error) => {
                self.error = Some(format!("{} is not Rust: {error}", self.file.display()))
            }
        }
        self.file = outer;
    }

    fn mention(&mut self, path: Vec<String>, imported_as: Option<String>) {
        let (module, file) = (self.module.clone(), self.file.to_owned());
        self.survey.mentions.push(Mention { module, file, path, imported_as });
    }

    fn import(&mut self, mut path: Vec<String>, tree: &UseTree) {
        let (last, rename) = match tree {
            UseTree::Path(inner) => {
                path.push(inner.ident.to_string());
                return self.import(path, &inner.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(path.clone(), tree));
            }
            UseTree::Name(name) => (name.ident.to_string(), None),
            UseTree::Rename(it) => (it.ident.to_string(), Some(it.rename.to_string())),
            UseTree::Glob(_) => ("*".into(), None),
        };
        if last != "self" {
            path.push(last);
        }
        let name = rename.or_else(|| path.last().cloned());
        self.mention(path, name);
    }

    /// A macro's arguments need not be Rust, so any names that `::` joins count as a path.
    fn tokens(&mut self, prefix: &[String], tokens: TokenStream) {
        let (mut path, mut colons) = (Vec::new(), 0);
        for token in tokens {
            if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') {
                colons += 1;
                continue;
            }
            let continues = std::mem::take(&mut colons) == 2 && !path.is_empty();
            if !continues && !path.is_empty() {
                self.mention(std::mem::take(&mut path), None);
            }
            match token {
                TokenTree::Ident(name) if continues => path.push(name.to_string()),
                TokenTree::Ident(name) => path = [prefix, &[name.to_string()]].concat(),
                TokenTree::Group(group) => self.tokens(&std::mem::take(&mut path), group.stream()),
                _ => {}
            }
        }
        if !path.is_empty() {
            self.mention(path, None);
        }
    }
}

impl<'ast> Visit<'ast> for Walk<'_> {
    fn visit_item(&mut self, item: &'ast Item) {
        let (attributes, name) = match item {
            Item::Const(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Enum(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Fn(it) => (&it.attrs[..], Some(&it.sig.ident)),
            Item::Impl(it) => (&it.attrs[..], None),
            Item::Macro(it) => (&it.attrs[..], it.ident.as_ref()),
            Item::Mod(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Static(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Struct(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Trait(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Type(it) => (&it.attrs[..], Some(&it.ident)),
            Item::Use(it) => (&it.attrs[..], None),
            _ => (&[][..], None),
        };
        if !is_for_tests(attributes) {
            self.survey.items.extend(name.map(|it| [&self.module[..], &[it.to_string()]].concat()));
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &'ast ImplItem) {
        let attributes = match item {
            ImplItem::Const(it) => &it.attrs[..],
            ImplItem::Fn(it) => &it.attrs[..],
            _ => &[],
        };
        if !is_for_tests(attributes) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_local(&mut self, local: &'ast syn::Local) {
        if !is_for_tests(&local.attrs) {
            visit::visit_local(self, local);
        }
    }

    fn visit_item_mod(&mut self, module: &'ast syn::ItemMod) {
        let name = module.ident.to_string();
        let explicit = explicit_file(&module.attrs).map(|file| self.file.with_file_name(file));
        let folder = explicit.as_ref().map_or(self.folder.join(&name), |it| it.with_file_name(""));
        let files = explicit
            .map_or(vec![folder.with_extension("rs"), folder.join("mod.rs")], |it| vec![it]);
        if self.module.is_empty() {
            self.survey.top_modules.push(name.clone());
        }
        self.module.push(name);
        let outer = std::mem::replace(&mut self.folder, folder);
        match (&module.content, self.sources.iter().find(|source| files.contains(&source.path))) {
            (Some((_, items)), _) => items.iter().for_each(|item| self.visit_item(item)),
            (None, Some(source)) => self.read(source),
            (None, None) => self.error = Some(format!("{} is not under src", files[0].display())),
        }
        self.folder = outer;
        self.module.pop();
    }

    fn visit_item_use(&mut self, item: &'ast syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &'ast syn::Path) {
        self.mention(path.segments.iter().map(|it| it.ident.to_string()).collect(), None);
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &'ast syn::Macro) {
        self.visit_path(&call.path);
        self.tokens(&[], call.tokens.clone());
    }

    /// Attributes such as `#[error(...)]` hold code too.
    fn visit_meta_list(&mut self, list: &'ast syn::MetaList) {
        self.tokens(&[], list.tokens.clone());
    }
}
