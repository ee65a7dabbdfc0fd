//! The keys of a model file that are options.

use std::sync::LazyLock;

use super::node::{Node, Table};
use crate::Settings;
use crate::diagnostics::Error;
use crate::options::{Options, Section, Shape, Value};

/// The options of these sections stand at the top of the file.
const AT_THE_TOP: [Section; 3] = [Section::Model, Section::Time, Section::Policy];

/// All the keys at the top of the file.
pub(super) static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let own = "name states actions terminal final_reward final_cost pairs ambiguity pair law";
    let options = AT_THE_TOP.into_iter().flat_map(Options::names);
    own.split(' ').chain(options).collect()
});

/// Each is checked as it is read, so that its error has its line.
pub(super) fn read(root: Table<'_>) -> Result<Settings, Error> {
    let ambiguity_keys: Vec<&str> = Options::names(Section::Ambiguity).collect();
    let ambiguity = root.read("ambiguity", |node| {
        node.table()?.only(&ambiguity_keys, &KEYS)
    })?;
    let mut options = Options::default();
    let mut settings = Settings::default();
    for option in Options::descriptions() {
        let table = match option.section {
            Section::Ambiguity => ambiguity,
            section => AT_THE_TOP.contains(&section).then_some(root),
        };
        let Some(node) = table.and_then(|table| table.get(option.name)) else {
            continue;
        };
        let value = value(node, &option.shape)?;
        let assigned = options.assign(option.name, &value);
        assigned.map_err(|cause| node.error(cause))?;
        options.adjust(&mut settings);

        // An option of the solve may yet give the discount or the horizon.
        let mut complete = settings.clone();
        if settings.discount.is_none() {
            complete.horizon.get_or_insert(1);
        }
        complete.check().map_err(|cause| node.error(cause))?;
    }
    Ok(settings)
}

/// Unlike a flag, a key must have a value of the right type.
fn value(node: Node<'_>, shape: &Shape) -> Result<Value, Error> {
    let text = |node: Node<'_>| Ok(Value::Text(node.text()?.to_owned()));
    Ok(match shape {
        Shape::Switch => Value::Truth(node.truth()?),
        Shape::Number => Value::Number(node.number()?),
        Shape::Whole => Value::Integer(node.whole()?.try_into().unwrap_or(i64::MAX)),
        Shape::Text | Shape::Path | Shape::Word(_) => text(node)?,
        Shape::Words(_) | Shape::Repeated => Value::List(node.list(text)?),
        Shape::Range => match node.numbers()?[..] {
            // The settings check the order of rewards, but know nothing of costs.
            [least, greatest] if node.key != "cost_range" || least <= greatest => {
                Value::List(vec![Value::Number(least), Value::Number(greatest)])
            }
            _ => return Err(node.error(format_args!("{} must be [least, greatest]", node.key))),
        },
    })
}
