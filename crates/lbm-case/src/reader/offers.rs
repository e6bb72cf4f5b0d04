//! What the reading code would have accepted, so that a manual can be held against it.

use super::Reader;
use crate::syntax::{NodeId, Tree};

/// The keys and the names that the reading code has offered at one place of a document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offer {
    /// The path of the value, as an override takes it. `None` for the key of a map.
    pub path: Option<String>,
    /// The nearest key of a record on that path; empty for the outermost value.
    pub parent_key: String,
    /// The name that the value has, if it is a variant.
    pub name: Option<String>,
    /// The keys that were asked for.
    pub keys: Vec<String>,
    /// The names among which it was to choose.
    pub names: Vec<String>,
}

impl Reader {
    /// Every place at which a key was asked for or a name chosen so far.
    pub fn offers(&self) -> Vec<Offer> {
        let (document, mut offers) = (self.document.borrow(), Vec::new());
        self.collect_offers(&document.tree, document.root, Some(""), "", &mut offers);
        offers.retain(|offer| !(offer.keys.is_empty() && offer.names.is_empty()));
        offers
    }

    pub(super) fn note_names(&self, node: NodeId, names: &[&str]) {
        self.names.borrow_mut().insert(node, names.iter().map(|&name| name.into()).collect());
    }

    fn collect_offers(
        &self,
        tree: &Tree,
        node: NodeId,
        path: Option<&str>,
        parent_key: &str,
        offers: &mut Vec<Offer>,
    ) {
        let keys = self.visits.borrow().get(&node).map(|it| it.asked.clone()).unwrap_or_default();
        for (place, entry) in tree.entries(node).iter().enumerate() {
            let key = tree.key(entry);
            let step = key.map_or(place.to_string(), |key| format!("\"{key}\""));
            let path = path.map(|it| if it.is_empty() { step } else { format!("{it}.{step}") });
            let key = key.filter(|&key| keys.iter().any(|it| it == key)).unwrap_or(parent_key);
            entry.key.into_iter().for_each(|it| self.collect_offers(tree, it, None, key, offers));
            self.collect_offers(tree, entry.value, path.as_deref(), key, offers);
        }
        offers.push(Offer {
            path: path.map(Into::into),
            parent_key: parent_key.into(),
            name: tree.group(node).and_then(|group| group.name.clone()),
            keys,
            names: self.names.borrow().get(&node).cloned().unwrap_or_default(),
        });
    }
}
