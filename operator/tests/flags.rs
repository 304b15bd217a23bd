use std::process::Command;

#[test]
fn the_operator_does_not_start_without_a_default_image() {
    let output = Command::new(env!("CARGO_BIN_EXE_druzy-operator")).env_clear().output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--default-image"));
}
