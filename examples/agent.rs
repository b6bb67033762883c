//! A help-desk agent: it listens, remembers tickets, lets rules decide, and says why.
//!
//!     cargo run --example agent

use krl::{NatexNlu, Pattern, Result, Runtime, Utterance, Value, Variables};

const KNOWLEDGE: &str = r#"
# Service
  users: An Integer
# Ticket
  service: A Service
  symptom: A String
# Urgent
# mail
  self: A Service
# printer
  self: A Service

(Rule Escalate
  (When \?ticket; A Ticket with symptom = "down"; service = [A Service with users = Test('(> IT 100))]/)
  (Conclude ?ticket \An Urgent/)
  (Do (Page ?ticket)))"#;

#[derive(serde::Serialize, serde::Deserialize)]
struct Ticket {
    service: String,
    symptom: String,
}

fn converse(lines: &[&str]) -> Result<Vec<String>> {
    let mut runtime = Runtime::new();
    runtime.limits_mut().time = Some(std::time::Duration::from_secs(5));
    // An action that rules can take, and a fact that is looked up only when they need it.
    runtime.define("Page", |runtime, arguments| {
        let ticket: Ticket = runtime.get(&arguments[0].to_string())?;
        println!("[pager] {} is {}", ticket.service, ticket.symptom);
        Ok(Value::Nil)
    });
    runtime.eval(KNOWLEDGE)?;
    runtime.add_servant("Service", "users", |_, service| {
        Ok(if *service == Value::unit("mail") { 900 } else { 12 }.into())
    })?;

    let complaint = NatexNlu::new("[$service={mail, printer}, $symptom={down, slow}]")?;
    let urgent = Pattern::new("An Urgent")?;
    let reply = |line: &&str| {
        let mut heard = Variables::new();
        if !runtime.hear(&complaint, &Utterance::normalized(line), &mut heard)? {
            return Ok("Which service is it, and what is wrong?".to_owned());
        }
        let ticket = Ticket { service: heard["service"].to_string(), symptom: heard["symptom"].to_string() };
        let name = runtime.put("Ticket", &ticket)?;
        Ok(match runtime.why(&name, &urgent)? {
            (krl::Verdict::Yes, reason) => format!("{name} is urgent, and someone is on the way.\n{reason}"),
            _ => format!("{name} is in the queue."),
        })
    };
    lines.iter().map(reply).collect()
}

const LINES: [&str; 4] = ["Hello?", "The printer is down.", "Mail seems slow.", "Now mail is down!"];

fn main() -> Result<()> {
    for (line, reply) in LINES.iter().zip(converse(&LINES)?) {
        println!("> {line}\n{reply}");
    }
    Ok(())
}

#[test]
fn only_an_outage_of_a_busy_service_is_urgent() {
    let urgent = converse(&LINES).unwrap().into_iter().map(|reply| reply.contains("is urgent"));
    assert_eq!(urgent.collect::<Vec<_>>(), [false, false, false, true]);
}
