//! Options as advice names them, and how each front end spells them.

/// How a front end writes an option.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spelling {
    /// For the command: `--done step`.
    Flag,
    /// For Python: `done='step'`.
    Keyword,
    /// As in a model file: `done = "step"`.
    Key,
}

/// One or more options with their values, which are to be given together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Remedy {
    pub(crate) parts: Vec<Part>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Part {
    /// The name of a field of `Options`, or of a connection's option.
    pub option: &'static str,
    /// Present if the option is a mapping, as `column` is.
    pub key: Option<String>,
    pub setting: Setting,
}

/// What advice says that an option should be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Setting {
    /// The option is only spoken of.
    Unstated,
    On,
    Text(String),
    /// A number, as it is written.
    Number(&'static str),
    /// A word in capitals, for which the user puts a value.
    Placeholder(&'static str),
}

impl Remedy {
    pub(crate) fn new(option: &'static str, setting: Setting) -> Self {
        let part = Part {
            option,
            key: None,
            setting,
        };
        Self { parts: vec![part] }
    }

    /// Speaks of an option, with no value.
    pub(crate) fn named(option: &'static str) -> Self {
        Self::new(option, Setting::Unstated)
    }

    pub(crate) fn switch(option: &'static str) -> Self {
        Self::new(option, Setting::On)
    }

    pub(crate) fn set(option: &'static str, value: impl ToString) -> Self {
        Self::new(option, Setting::Text(value.to_string()))
    }

    pub(crate) fn placeholder(option: &'static str, word: &'static str) -> Self {
        Self::new(option, Setting::Placeholder(word))
    }

    /// Makes its value the entry under a key, as in `column={'count': 'freq'}`.
    pub(crate) fn under(mut self, key: impl ToString) -> Self {
        for part in &mut self.parts {
            part.key = Some(key.to_string());
        }
        self
    }

    /// Both together.
    pub(crate) fn and(mut self, other: Self) -> Self {
        self.parts.extend(other.parts);
        self
    }

    /// Whether it can be followed as it stands.
    pub(super) fn is_complete(&self) -> bool {
        let is_open =
            |part: &Part| matches!(part.setting, Setting::Unstated | Setting::Placeholder(_));
        !self.parts.iter().any(is_open)
    }

    /// As a user of that front end would type it.
    pub fn spelled(&self, spelling: Spelling) -> String {
        if spelling == Spelling::Flag {
            let flags: Vec<String> = self.parts.iter().map(Part::as_flag).collect();
            return flags.join(" ");
        }
        // A flag can be repeated, but the entries of a keyword or a key go in one mapping.
        let options = self.parts.chunk_by(|one, other| one.option == other.option);
        let options: Vec<String> = options.map(|parts| assignment(parts, spelling)).collect();
        options.join(", ")
    }
}

impl Part {
    fn as_flag(&self) -> String {
        let flag = format!("--{}", self.option.replace('_', "-"));
        let value = match &self.setting {
            Setting::Unstated | Setting::On => return flag,
            Setting::Text(text) => for_shell(text),
            Setting::Number(word) | Setting::Placeholder(word) => (*word).to_owned(),
        };
        match &self.key {
            Some(key) => format!("{flag} {key}={value}"),
            None => format!("{flag} {value}"),
        }
    }

    /// Its value in Python or in TOML, after its key if it has one.
    fn literal(&self, spelling: Spelling) -> String {
        let is_python = spelling == Spelling::Keyword;
        let value = match &self.setting {
            Setting::Unstated => String::new(),
            Setting::On => if is_python { "True" } else { "true" }.to_owned(),
            Setting::Text(text) if is_python && !text.contains(['\'', '\\']) => {
                format!("'{}'", shown(text))
            }
            Setting::Text(text) => serde_json::Value::from(shown(text)).to_string(),
            Setting::Number(word) | Setting::Placeholder(word) => (*word).to_owned(),
        };
        match &self.key {
            Some(key) if is_python => format!("'{key}': {value}"),
            Some(key) => format!("{key} = {value}"),
            None => value,
        }
    }
}

/// The parts are all of one option.
fn assignment(parts: &[Part], spelling: Spelling) -> String {
    let literals: Vec<String> = parts.iter().map(|part| part.literal(spelling)).collect();
    let mut value = literals.join(", ");
    if parts[0].key.is_some() {
        value = format!("{{{value}}}");
    }
    let option = parts[0].option;
    match spelling {
        Spelling::Key if value.is_empty() => format!("`{option}`"),
        Spelling::Key => format!("{option} = {value}"),
        Spelling::Flag | Spelling::Keyword => format!("{option}={value}"),
    }
}

/// Only the letters of a header matter, so a space can stand for what is not safe to show.
fn shown(text: &str) -> String {
    const LONGEST: usize = 200;
    let safe = |letter: char| if letter.is_control() { ' ' } else { letter };
    text.chars().take(LONGEST).map(safe).collect()
}

/// In quotes, if a shell would need them.
fn for_shell(text: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_.:-".contains(letter);
    if !text.is_empty() && !text.starts_with('-') && text.chars().all(is_plain) {
        return text.to_owned();
    }
    let shown = shown(text);
    if !shown.contains(['"', '$', '`', '\\', '!']) {
        return format!("\"{shown}\"");
    }
    format!("'{}'", shown.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_end_has_its_own_spelling() {
        let remedy = Remedy::set("id", "pump's no")
            .and(Remedy::set("column", "from").under("state"))
            .and(Remedy::placeholder("column", "HEADER").under("next_state"))
            .and(Remedy::switch("skip_invalid"));
        let spellings = [Spelling::Flag, Spelling::Keyword, Spelling::Key];
        assert_eq!(
            spellings.map(|spelling| remedy.spelled(spelling)),
            [
                r#"--id "pump's no" --column state=from --column next_state=HEADER --skip-invalid"#,
                r#"id="pump's no", column={'state': 'from', 'next_state': HEADER}, skip_invalid=True"#,
                r#"id = "pump's no", column = {state = "from", next_state = HEADER}, skip_invalid = true"#,
            ]
        );
    }
}
