use crate::support::Scratch;

#[test]
fn completions_know_the_subcommands() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(
            Scratch::new().run(&format!("krl completions {shell}"), "").output.contains("read-only"),
            "{shell}"
        );
    }
    assert_eq!(Scratch::new().run("krl completions sh", "").status, Some(2));
}

#[test]
fn the_command_that_init_suggests_works() {
    let scratch = Scratch::new();
    let advice = scratch.run("krl init \"Inês's notes\"", "").output;
    let read = scratch.run(advice.lines().last().unwrap(), "");
    assert!(read.status == Some(0) && read.output.contains("InesDuarte"), "{read:?}");
}

#[test]
fn init_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.write("kb/sample.txt", "mine");
    let outcome = scratch.run("krl init kb; ls kb; cat kb/sample.txt", "");
    assert_eq!(outcome.output, "sample.txt\nmine");
    assert!(outcome.errors.contains("`kb/sample.txt` exists already"), "{outcome:?}");
}
