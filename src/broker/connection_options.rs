//! The options for reaching the broker. They and their variables have the names that the `nats`
//! command uses.

use std::ffi::OsString;
use std::path::PathBuf;

use super::connection::Connection;
use crate::diagnostics::{Error, Remedy, wording};
use crate::options::Options;

/// One option, as the front ends list it.
#[derive(Debug)]
pub struct ConnectionOption {
    /// That of its keyword.
    pub name: &'static str,
    pub(crate) variable: &'static str,
    /// What stands for its value in the command's help. A switch has none.
    pub placeholder: Option<&'static str>,
    pub(crate) help: &'static str,
    field: fn(&mut Connection) -> Field<'_>,
}

enum Field<'a> {
    Text(&'a mut Option<String>),
    File(&'a mut Option<PathBuf>),
    Switch(&'a mut bool),
}

macro_rules! connection_options {
    ($($name:ident, $variable:ident, $placeholder:expr, $kind:ident($field:ident), $help:literal;)+) => {
        &[$(ConnectionOption {
            name: stringify!($name),
            variable: stringify!($variable),
            placeholder: $placeholder,
            help: $help,
            field: |connection| Field::$kind(&mut connection.$field),
        }),+]
    };
}

impl Connection {
    #[doc(hidden)]
    pub const OPTIONS: &[ConnectionOption] = connection_options! {
        nats, NATS_URL, Some("URL"), Text(url),
            "The broker's URL, or several separated by commas. A client's default is port 4222 on this machine";
        user, NATS_USER, Some("USER"), Text(user), "A user's name or, with no password, a token";
        password, NATS_PASSWORD, Some("PASSWORD"), Text(password), "The user's password";
        token, NATS_TOKEN, Some("TOKEN"), Text(token), "A token";
        creds, NATS_CREDS, Some("FILE"), File(credentials), "A credentials file";
        nkey, NATS_NKEY, Some("FILE"), File(nkey), "A file with the seed of an NKey";
        tlscert, NATS_CERT, Some("FILE"), File(certificate), "Our TLS certificate";
        tlskey, NATS_KEY, Some("FILE"), File(key), "Its private key";
        tlsca, NATS_CA, Some("FILE"), File(authority), "The certificate of the authority that signed the broker's";
        tlsfirst, NATS_TLSFIRST, None, Switch(tls_first), "Start TLS before the broker's greeting";
        inbox_prefix, NATS_INBOX_PREFIX, Some("PREFIX"), Text(inbox_prefix),
            "The prefix of the subjects on which replies come, in place of _INBOX";
        js_domain, NATS_JS_DOMAIN, Some("DOMAIN"), Text(domain),
            "The JetStream domain that has the streams. A client of a leaf node needs it";
    };

    /// From the options that are `given` by name, and else from their variables.
    #[doc(hidden)]
    pub fn from_options(given: impl Fn(&str) -> Option<OsString>) -> Result<Self, Error> {
        let mut connection = Self::default();
        for option in Self::OPTIONS {
            let Some(value) = given(option.name).or_else(|| std::env::var_os(option.variable))
            else {
                continue;
            };
            // The value is not shown, since it may be a secret.
            let refuse = |cause: &str| Options::refusal(option.name, cause);
            let text = || value.to_str().ok_or_else(|| refuse("it is not Unicode"));
            match (option.field)(&mut connection) {
                Field::Text(field) => *field = Some(text()?.to_owned()),
                Field::File(field) => *field = Some(PathBuf::from(&value)),
                Field::Switch(field) => {
                    *field = match &*text()?.to_lowercase() {
                        "y" | "yes" | "t" | "true" | "on" | "1" => true,
                        "n" | "no" | "f" | "false" | "off" | "0" => false,
                        _ => return Err(refuse("it must be true or false")),
                    }
                }
            }
        }
        if connection.certificate.is_some() != connection.key.is_some() {
            let [certificate, key] = ["tlscert", "tlskey"].map(Remedy::named);
            let cause = wording![certificate, " and ", key, " need each other"];
            return Err(Error::usage(cause));
        }
        Ok(connection)
    }
}
