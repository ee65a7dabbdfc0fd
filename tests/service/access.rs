//! Brokers that demand credentials.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::support::{Broker, Service, fail, succeed};
use crate::user::PUMPS;

const SECRET: &str = "open-sesame";

/// The service must work with the flags, be refused without them, and show the secret nowhere.
fn assert_needs(broker: &Broker, url: &str, flags: &str, secret: &str) {
    let service = Service::start(url, &[PUMPS], &format!("--log-level debug {flags}"));
    let refusal = fail(&mut broker.command("policy pumps"), 1);
    assert!(refusal.contains("check --"), "{refusal}");
    let shown = [
        service.process.log(),
        service.get("/api/models").1,
        service.get("/metrics").1,
        refusal,
    ];
    assert!(shown.iter().all(|text| !text.contains(secret)), "{shown:?}");
}

#[test]
fn passwords_and_tokens_work_as_flags_variables_and_in_the_url() {
    let broker = Broker::with(&format!(
        "jetstream {{}}\nauthorization {{ token: {SECRET:?} }}"
    ));
    assert_needs(&broker, &broker.url, &format!("--token {SECRET}"), SECRET);
    succeed(broker.command("policy pumps").env("NATS_TOKEN", SECRET));
    assert!(
        !succeed(
            broker
                .command("serve --help")
                .env("NATS_TOKEN", SECRET)
                .env("NATS_PASSWORD", SECRET)
        )
        .contains(SECRET)
    );

    let broker = Broker::with(&format!(
        "jetstream {{}}\nauthorization {{ user: me, password: \"{SECRET}/@\" }}"
    ));
    assert_needs(
        &broker,
        &broker.url.replace("//", &format!("//me:{SECRET}%2F%40@")),
        "",
        SECRET,
    );
    succeed(
        broker
            .command("policy pumps --user me")
            .env("NATS_PASSWORD", format!("{SECRET}/@")),
    );
    for url in [
        broker.url.replace("//", &format!("//you:{SECRET}@")),
        broker.url.replace("//", &format!("//me:{SECRET}/@")),
    ] {
        assert!(!fail(broker.command("policy pumps").env("NATS_URL", url), 1).contains(SECRET));
    }
}

#[test]
fn an_nkey_works() {
    let key = KeyPair::new_user();
    let broker = Broker::with(&format!(
        "jetstream {{}}\nauthorization {{ users: [{{ nkey: {} }}] }}",
        key.public_key()
    ));
    let seed = key.seed().unwrap();
    assert_needs(
        &broker,
        &broker.url,
        &format!("--nkey {}", broker.file("user.nk", &seed).display()),
        &seed,
    );
    assert!(
        !fail(
            &mut broker.command(&format!("policy pumps --nkey {seed}")),
            1
        )
        .contains(&seed)
    );
}

fn token(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let claims = json!({
        "jti": "test",
        "iat": 1,
        "iss": issuer.public_key(),
        "sub": subject.public_key(),
        "nats": claims,
    });
    let signed = [json!({"typ": "JWT", "alg": "ed25519-nkey"}), claims]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!(
        "{signed}.{}",
        URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap())
    )
}

#[test]
fn a_credentials_file_works() {
    let (operator, system, account, user) = (
        KeyPair::new_operator(),
        KeyPair::new_account(),
        KeyPair::new_account(),
        KeyPair::new_user(),
    );
    let limits = json!({
        "subs": -1,
        "data": -1,
        "payload": -1,
        "conn": -1,
        "imports": -1,
        "exports": -1,
        "disk_storage": -1,
        "mem_storage": -1,
        "streams": -1,
        "consumer": -1,
    });
    let broker = Broker::with(&format!(
        "jetstream {{}}\noperator: {:?}\nsystem_account: {}\nresolver: MEMORY\nresolver_preload: \
         {{ {1}: {:?}, {}: {:?} }}",
        token(&operator, &operator, json!({"type": "operator"})),
        system.public_key(),
        token(&operator, &system, json!({"type": "account"})),
        account.public_key(),
        token(
            &operator,
            &account,
            json!({"type": "account", "limits": limits})
        ),
    ));
    let (claims, seed) = (
        token(
            &account,
            &user,
            json!({"type": "user", "subs": -1, "data": -1, "payload": -1}),
        ),
        user.seed().unwrap(),
    );
    let file = format!(
        "-----BEGIN NATS USER JWT-----\n{claims}\n------END NATS USER JWT------\n\n\
         -----BEGIN USER NKEY SEED-----\n{seed}\n------END USER NKEY SEED------\n"
    );
    assert_needs(
        &broker,
        &broker.url,
        &format!("--creds {}", broker.file("user.creds", &file).display()),
        &seed,
    );
}

#[test]
fn tls_with_a_client_certificate_works() {
    let (folder, made) = (
        tempfile::tempdir().unwrap(),
        rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap(),
    );
    let (certificate, key, secret) = (
        folder.path().join("cert.pem"),
        folder.path().join("key.pem"),
        made.signing_key.serialize_pem(),
    );
    std::fs::write(&certificate, made.cert.pem())
        .and(std::fs::write(&key, &secret))
        .unwrap();
    let broker = Broker::with(&format!(
        "jetstream {{}}\ntls {{ cert_file: {certificate:?}, key_file: {key:?}, ca_file: \
         {certificate:?}, verify: true }}"
    ));
    let flags = format!(
        "--tlsca {0} --tlscert {0} --tlskey {1}",
        certificate.display(),
        key.display()
    );
    assert_needs(&broker, &broker.url, &flags, secret.lines().nth(1).unwrap());
}
