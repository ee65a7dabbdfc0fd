//! A served policy gives the advice that a file does.

use maximin::api::{Declaration, Input, Monitor, NoteKind, Options, Question};
use maximin::client::{Client, Connection};
use maximin::format::PolicyMessage;

use crate::pump::{OPEN, OPEN_LOG};
use crate::support::{Broker, Service, succeed, text};

const USELESS: &str = "note: there is too little data for a useful floor";

#[test]
fn the_commands_show_a_served_policys_notes_until_there_is_data() {
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[], "");
    broker.file("pumps.toml", OPEN);
    broker.file("pumps.csv", OPEN_LOG);
    succeed(&mut broker.command("model add pumps.toml"));
    let notes = |words: &str| {
        let printed = succeed(&mut broker.command(&format!("{words} --format json")));
        serde_json::from_str::<PolicyMessage>(&printed)
            .unwrap()
            .notes
    };
    assert_eq!(notes("policy pumps"), notes("solve pumps.toml"));

    let commands = [
        "policy pumps",
        "decide pumps ok",
        "explain pumps ok",
        "watch pumps --count 1",
    ];
    let is_told = |words| text(&broker.command(words).output().unwrap().stderr).contains(USELESS);
    assert_eq!(commands.map(is_told), [true; 4]);
    succeed(&mut broker.command("publish pumps pumps.csv"));
    assert_eq!(commands.map(is_told), [false; 4]);
}

#[test]
fn the_client_adds_publishes_and_explains() {
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[], "");
    let (options, quiet) = (Options::default(), Monitor::default());
    let model = Declaration::from_toml("pumps", OPEN);
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let client = Client::connect(&Connection::to(&broker.url)).await.unwrap();
        client.add_model(&model, false, &quiet).await.unwrap();
        let decision = client.decide("pumps", "ok", None).await.unwrap();
        assert_eq!(decision.notes[0].kind(), NoteKind::UselessFloor);
        let explanation = client.explain("pumps", &Question::default()).await.unwrap();
        assert_eq!(explanation.notes(), decision.notes);

        let log = Input::Path(broker.file("pumps.csv", OPEN_LOG));
        let published = client
            .publish_data("pumps", &log, &options, &quiet)
            .await
            .unwrap();
        assert_eq!((published.rows, published.rejected), (2, Some(0)));
        assert_eq!(client.decide("pumps", "ok", None).await.unwrap().notes, []);
    });
}
