//! A program as a listing. `s` values are computed once for all nodes, and `v` values at each.

use super::names::Names;
use super::text::Text;
use crate::program::{Instruction, Program, Scalar, Unary};

/// The text by which instructions refer to each scalar. Those that need work get a line.
fn scalars(names: &Names<'_>, program: &Program, lines: &mut Vec<String>) -> Vec<Text> {
    let mut texts: Vec<Text> = Vec::new();
    for &scalar in program.scalars() {
        let text = match scalar {
            Scalar::Constant(value) => Text::constant(value),
            Scalar::Parameter(parameter) => Text::name(names.parameter(parameter)),
            Scalar::Unary(operation, a) => Text::unary(operation, &texts[a]),
            Scalar::Binary(operation, a, b) => Text::binary(operation, &texts[a], &texts[b]),
            Scalar::Select(test, a, b) => Text::call("select", &[test, a, b].map(|it| &texts[it])),
        };
        if matches!(scalar, Scalar::Constant(_) | Scalar::Parameter(_)) {
            texts.push(text);
        } else {
            lines.push(format!("s{} = {text}", texts.len()));
            texts.push(Text::name(format!("s{}", texts.len())));
        }
    }
    texts
}

/// Each value has the number of its instruction.
pub(super) fn lines(names: &Names<'_>, program: &Program) -> Vec<String> {
    let (mut lines, mut depth) = (Vec::new(), 0);
    let (scalars, code) = (scalars(names, program, &mut lines), program.instructions());
    let of = |value: usize| match code[value] {
        Instruction::Uniform(entry) => scalars[program.uniforms()[entry]].clone(),
        _ => Text::name(format!("v{value}")),
    };
    let signed = |value: usize, is_negated: bool| {
        if is_negated { Text::unary(Unary::Neg, &of(value)) } else { of(value) }
    };
    for (index, &instruction) in code.iter().enumerate() {
        let assign = |text: Text| format!("v{index} = {text}");
        let line = match instruction {
            Instruction::Uniform(_) => continue,
            Instruction::Load(input) => assign(Text::name(names.source(program.inputs()[input]))),
            Instruction::Store(output, value) => {
                format!("{}{}", names.assignment(program.outputs()[output]), of(value))
            }
            Instruction::Unary(operation, a) => assign(Text::unary(operation, &of(a))),
            Instruction::Binary(operation, a, b) => assign(Text::binary(operation, &of(a), &of(b))),
            Instruction::MulAdd { a, b, addend, negate_product, negate_addend } => {
                let (a, addend) = (signed(a, negate_product), signed(addend, negate_addend));
                assign(Text::call("fma", &[&a, &of(b), &addend]))
            }
            Instruction::Select(test, a, b) => {
                assign(Text::call("select", &[&of(test), &of(a), &of(b)]))
            }
            Instruction::Enter(test) => format!("if any({}) {{", of(test)),
            Instruction::Leave => "}".into(),
        };
        depth -= usize::from(instruction == Instruction::Leave);
        lines.push("    ".repeat(depth) + &line);
        depth += usize::from(matches!(instruction, Instruction::Enter(_)));
    }
    lines
}
