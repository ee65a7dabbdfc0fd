//! The Rust type of an observation is generated from the protobuf schema. It is kept in the
//! repository, so that a first build need not compile a protobuf compiler.

use prost_build::{Config, Module};

const KEPT: &str = "proto/observation.rs";

fn generate() -> String {
    let schemas =
        protox::compile(["maximin/v1/maximin.proto"], ["proto"]).expect("the schema is valid");
    let mut schema = schemas.file.into_iter().next().expect("one file");
    // The other messages are for other languages. Comments are attached by position, so they go too.
    schema.message_type.retain(|it| it.name() == "Observation");
    schema.source_code_info = None;
    let module = Module::from_protobuf_package_name(schema.package());
    let code = Config::new().generate(vec![(module, schema)]);
    code.expect("the code").into_values().collect()
}

#[test]
fn the_generated_type_matches_the_schema() {
    let code = generate();
    if std::env::var_os("REGENERATE").is_some() {
        std::fs::write(KEPT, &code).expect("the file can be written");
    }
    let kept = std::fs::read_to_string(KEPT).expect("the file can be read");
    assert!(
        kept.lines().eq(code.lines()),
        "{KEPT} is out of date: run `REGENERATE=1 cargo test --test proto`"
    );
}
