//! Generates the protobuf types, with no need of `protoc`.

fn main() {
    println!("cargo::rerun-if-changed=proto");
    #[cfg(feature = "service")]
    {
        let descriptors =
            protox::compile(["maximin/v1/maximin.proto"], ["proto"]).expect("the schema is valid");
        prost_build::compile_fds(descriptors).expect("the types can be written");
    }
}
