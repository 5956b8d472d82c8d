//! The graph as plain text: what can run together, wave by wave.

use crate::base::{counted, escape};
use crate::plan::{Graph, Plan};

pub fn waves(plan: &Plan, graph: &Graph) -> String {
    let path = graph.critical_path();
    let mut is_critical = vec![false; plan.tasks.len()];
    for &task in &path {
        is_critical[task] = true;
    }
    let mut text = String::new();
    for (number, wave) in graph.parallel_groups().iter().enumerate() {
        text.push_str(&format!("Wave {}\n", number + 1));
        for &position in wave {
            let task = &plan.tasks[position];
            let done = if task.is_done() { 'x' } else { ' ' };
            let critical = if is_critical[position] { '*' } else { ' ' };
            let name = escape::one_line(&format!("{} {}", task.id, escape::clipped(&task.title, 80)));
            text.push_str(&format!("  {critical} [{done}] {name}\n"));
        }
    }
    let done = plan.tasks.iter().filter(|task| task.is_done()).count();
    text + &format!(
        "\n{}, {done} done; * marks the critical path of {}\n",
        counted(plan.tasks.len(), "task"),
        counted(path.len(), "task")
    )
}
