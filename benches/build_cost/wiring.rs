//! The source of a wiring of any size.

/// A chain of `reactors`, each of which turns `width` types of event into those of the next. With
/// `nested`, that many at a time are a wiring of their own.
pub(crate) fn chain(reactors: usize, width: usize, nested: Option<usize>) -> String {
    let event = |stage: usize, lane: usize| format!("E{}", stage % reactors * width + lane);
    let stage = |stage| (0..width).map(|lane| event(stage, lane)).collect::<Vec<_>>().join(", ");
    let mut lines = vec!["#![allow(unused)] use eventwire::prelude::*;".to_owned()];
    lines.extend((0..reactors * width).map(|n| format!("#[derive(Event)] pub struct E{n}(u32);")));
    for index in 0..reactors {
        let is_last = index + 1 == reactors;
        let emits = if is_last { String::new() } else { format!("emits({})", stage(index + 1)) };
        lines.push(format!("#[reactor({emits})] pub mod r{index} {{"));
        lines.push("use super::*; #[state] #[derive(Default)] pub struct State;".into());
        lines.extend((0..width).map(|lane| {
            let (input, output) = (event(index, lane), event(index + 1, lane));
            let body = if is_last { String::new() } else { format!("cx.emit({output}(e.0));") };
            format!("#[on] fn on{lane}(_: &State, e: {input}, cx: &mut Cx) {{ {body} }}")
        }));
        lines.push("}".into());
    }
    let reactor = |index| format!("r{index}: r{index}::State,");
    let mut fields: Vec<_> = (0..reactors).map(reactor).collect();
    if let Some(size) = nested {
        let wirings = fields.chunks(size).enumerate().map(|(index, fields)| {
            let end = index * size + fields.len();
            let outputs = if end == reactors { String::new() } else { stage(end) };
            lines.push(format!("#[wiring(inputs({}), outputs({outputs}))]", stage(index * size)));
            lines.push(format!("#[derive(Default)] pub struct W{index} {{ {} }}", fields.concat()));
            format!("w{index}: W{index},")
        });
        fields = wirings.collect();
    }
    lines.push(format!("#[wiring(inputs({}))] #[derive(Default)] pub struct App {{", stage(0)));
    lines.extend(fields);
    lines.push("} fn main() { App::default().inline().unwrap().fire(E0(1)).unwrap(); }".into());
    lines.join("\n")
}
