use std::collections::BTreeMap;

use krl::{ErrorKind, Value};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{bank, fails_with};

#[derive(Serialize, Deserialize, Debug, PartialEq)]
enum Mood {
    Glad,
}

#[derive(Serialize, Deserialize, Debug, PartialEq)]
struct Person {
    #[serde(rename = "self")]
    unit: String,
    age: u8,
    name: Option<String>,
    home: Option<String>,
    mood: Mood,
    retired: bool,
    friends: Vec<String>,
    scores: Vec<f64>,
}

#[derive(Serialize, Deserialize, Debug, PartialEq)]
struct Account {
    owner: Person,
    balance: i64,
}

#[test]
fn a_struct_goes_in_and_comes_out_the_same() {
    let mut runtime = bank();
    let owner = Person {
        unit: "Maja".into(),
        age: 67,
        name: None,
        home: Some("Bergen".into()),
        mood: Mood::Glad,
        retired: true,
        friends: vec!["Ines".into(), "Tom".into()],
        scores: vec![1.5, 1.5],
    };
    let account = Account { owner, balance: 5 };
    let name = runtime.put("Account", &account).unwrap();
    assert_eq!(runtime.get::<Account>(&name).unwrap(), account);
    let pattern = "A Person with home = Bergen; mood = 'Glad; friends = {Tom, Ines}; scores = <1.5, 1.5>";
    assert!(runtime.matches("Maja", pattern).unwrap().is_some());
}

#[test]
fn putting_a_known_unit_overwrites_only_the_given_fields() {
    let mut runtime = bank();
    runtime.put("Person", &json!({"self": "Ines", "age": 29, "friends": ["Tom"]})).unwrap();
    runtime.put("Person", &json!({"self": "Ines", "age": 31, "name": null, "friends": ["Ines"]})).unwrap();
    let ines: BTreeMap<String, Value> = runtime.get("Ines").unwrap();
    let expected = json!({
        "self": {"unit": "Ines"}, "age": 31, "name": "Inês", "home": {"unit": "Bergen"}, "retired": null,
        "friends": [{"unit": "Ines"}],
    });
    assert_eq!(json!(ines), expected);
}

#[test]
fn a_struct_that_does_not_fit_stores_nothing() {
    let mut runtime = bank();
    let mut put = |frame| runtime.put("Account", &frame);
    fails_with(put(json!({"owner": {"self": "Maja"}, "balanse": 1})), "did you mean `balance`?");
    fails_with(put(json!({"owner": "Innes"})), "did you mean `Ines`?");
    fails_with(put(json!({"balance": {"a": 1}})), "names no prototype");
    fails_with(put(json!(3)), "expected a struct or a map");
    assert_eq!(
        put(json!({"owner": {"self": "Maja"}, "balance": "ten"})).unwrap_err().kind(),
        ErrorKind::Conflict
    );
    assert!(!runtime.has_unit("Maja"));
    fails_with(runtime.get::<Account>("Savings"), "missing field `mood`");
}

#[test]
fn a_filler_with_no_unit_of_its_own_can_be_opened() {
    #[derive(Deserialize)]
    struct Owner {
        age: u8,
    }
    #[derive(Deserialize)]
    struct Account {
        owner: Owner,
    }
    let mut runtime = bank();
    let name = runtime.create(None, "An Account with owner = A Person with age = 9").unwrap();
    assert_eq!(runtime.get::<Account>(&name).unwrap().owner.age, 9);
}

#[test]
fn a_circle_of_frames_is_refused() {
    #[derive(Deserialize, Debug)]
    #[allow(dead_code)]
    struct Friend {
        friends: Vec<Friend>,
    }
    let mut runtime = bank();
    runtime.describe("Tom", "A Person with friends = {Tom}").unwrap();
    fails_with(runtime.get::<Friend>("Tom"), "in a circle");
}

#[test]
fn values_survive_json() {
    let value = bank().eval(r#"(List NIL T 1 2.5 "Ines" 'Ines $Ines '(1))"#).unwrap();
    let text = serde_json::to_string(&value).unwrap();
    assert_eq!(text, r#"[null,true,1,2.5,"Ines",{"atom":"Ines"},{"unit":"Ines"},[1]]"#);
    assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), value);
    fails_with(Value::from(300).to::<u8>(), "expected u8");
}
