//! Results with their names and units.

use lbm_case::{Dimension, Scale};
use lbm_setup::AXES;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// Something that an observer measures.
#[derive(Clone, Debug)]
pub struct Quantity {
    path: Vec<String>,
    dimension: Dimension,
    /// `None` for a scalar.
    components: Option<usize>,
    /// A torque has the dimension of an energy, but not its unit.
    is_torque: bool,
}

impl Quantity {
    pub fn scalar(path: &[&str], dimension: Dimension) -> Self {
        Self {
            path: path.iter().map(|&part| part.into()).collect(),
            dimension,
            components: None,
            is_torque: false,
        }
    }

    pub(crate) fn vector(path: &[&str], dimension: Dimension, components: usize) -> Self {
        Self { components: Some(components), ..Self::scalar(path, dimension) }
    }

    pub(crate) fn of_torque(self, is_torque: bool) -> Self {
        Self { is_torque, ..self }
    }

    fn unit(&self, scale: &Scale) -> String {
        match scale.unit_text(self.dimension) {
            unit if self.is_torque && unit == "J" => "N m".into(),
            unit => unit,
        }
    }

    /// The first part of its name.
    pub(crate) fn group(&self) -> &str {
        &self.path[0]
    }
}

/// One result, in the units of the case.
#[derive(Clone, Debug)]
#[warn(missing_docs)]
pub struct Reading {
    quantity: Quantity,
    values: Vec<f64>,
    unit: String,
}

#[warn(missing_docs)]
impl Reading {
    /// Its name, such as `max_speed` or `probes.centre.velocity`.
    pub fn name(&self) -> String {
        self.quantity.path.join(".")
    }

    /// One number, or the components of a vector.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The SI unit, "lattice", or "1" for a plain number.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// Each number with its own name: `mean_velocity.x`.
    pub(crate) fn scalars(&self) -> impl Iterator<Item = (String, f64)> {
        self.values.iter().zip(AXES).map(|(&value, axis)| match self.quantity.components {
            Some(_) => (format!("{}.{axis}", self.name()), value),
            None => (self.name(), value),
        })
    }
}

/// All results of one moment. In JSON they make the keys `results` and `probes`.
#[derive(Clone, Debug, Default)]
#[warn(missing_docs)]
pub struct Readings(Vec<Reading>);

#[warn(missing_docs)]
impl Readings {
    /// Takes the values of each quantity in turn, in lattice units.
    pub(crate) fn convert(
        quantities: impl Iterator<Item = Quantity>,
        mut values: impl Iterator<Item = f64>,
        scale: &Scale,
    ) -> Self {
        let reading = |quantity: Quantity| {
            let own = values.by_ref().take(quantity.components.unwrap_or(1));
            let values = own.map(|value| scale.from_lattice(value, quantity.dimension)).collect();
            Reading { values, unit: quantity.unit(scale), quantity }
        };
        Self(quantities.map(reading).collect())
    }

    /// The results in order.
    pub fn iter(&self) -> impl Iterator<Item = &Reading> {
        self.0.iter()
    }

    /// The number with this name, such as `max_speed` or `probes.centre.velocity.x`.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter()
            .flat_map(Reading::scalars)
            .find(|scalar| scalar.0 == name)
            .map(|scalar| scalar.1)
    }

    #[doc(hidden)]
    pub fn scalars(&self) -> Vec<(String, f64, Dimension)> {
        let with_dimension = |reading: &Reading| -> Vec<_> {
            reading
                .scalars()
                .map(|(name, value)| (name, value, reading.quantity.dimension))
                .collect()
        };
        self.iter().flat_map(with_dimension).collect()
    }

    /// The name and the unit of each number, as a table heads them.
    #[doc(hidden)]
    pub fn columns(&self) -> impl Iterator<Item = (String, String)> {
        self.iter().flat_map(|it| it.scalars().map(|(name, _)| (name, it.unit.clone())))
    }

    /// Whether the number with this name is a torque.
    pub(crate) fn is_torque(&self, name: &str) -> bool {
        self.iter().any(|it| it.quantity.is_torque && it.scalars().any(|scalar| scalar.0 == name))
    }

    /// Adds the results of another run, under a name.
    #[doc(hidden)]
    pub fn include(&mut self, name: &str, others: &Self) {
        for mut reading in others.iter().cloned() {
            reading.quantity.path.insert(0, name.into());
            self.0.push(reading);
        }
    }
}

impl Serialize for Readings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tree = json!({"results": {"fluids": {}}, "probes": {}});
        for Reading { quantity, values, .. } in self.iter() {
            let root = if quantity.group() == "probes" { &mut tree } else { &mut tree["results"] };
            let leaf = quantity.path.iter().fold(root, |node: &mut Value, part| &mut node[part]);
            *leaf = if quantity.components.is_some() { json!(values) } else { json!(values[0]) };
        }
        tree.serialize(serializer)
    }
}
