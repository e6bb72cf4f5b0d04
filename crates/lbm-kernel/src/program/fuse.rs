//! Merges products and signs into the instructions that use them.

use super::{Binary, Instruction, Unary, Value, keep_in_order};

pub(super) fn fuse(code: &mut Vec<Instruction>) {
    let mut users: Vec<Vec<Value>> = vec![Vec::new(); code.len()];
    for (user, instruction) in code.iter().enumerate() {
        instruction.operands().into_iter().for_each(|operand| users[operand].push(user));
    }
    // A product that is needed by itself anyway is better added than multiplied again.
    let only_added: Vec<bool> = (users.iter())
        .map(|users| {
            let adds = |&user: &Value| {
                matches!(code[user], Instruction::Binary(Binary::Add | Binary::Sub, ..))
            };
            users.iter().all(adds)
        })
        .collect();
    for index in 0..code.len() {
        let product = |value: Value| match code[value] {
            Instruction::Binary(Binary::Mul, a, b) if only_added[value] => Some((a, b)),
            _ => None,
        };
        code[index] = match code[index] {
            Instruction::Binary(operation @ (Binary::Add | Binary::Sub), left, right) => {
                let minus = operation == Binary::Sub;
                let fused = |(a, b), addend, negate_product, negate_addend| Instruction::MulAdd {
                    a,
                    b,
                    addend,
                    negate_product,
                    negate_addend,
                };
                match (product(left), product(right)) {
                    (Some(factors), None) => fused(factors, right, false, minus),
                    (Some(factors), _) if users[left].len() < users[right].len() => {
                        fused(factors, right, false, minus)
                    }
                    (_, Some(factors)) => fused(factors, left, minus, false),
                    (None, None) => continue,
                }
            }
            Instruction::Unary(Unary::Neg, value) if users[value].len() == 1 => match code[value] {
                Instruction::Binary(Binary::Sub, a, b) => Instruction::Binary(Binary::Sub, b, a),
                Instruction::MulAdd { a, b, addend, negate_product, negate_addend } => {
                    let (negate_product, negate_addend) = (!negate_product, !negate_addend);
                    Instruction::MulAdd { a, b, addend, negate_product, negate_addend }
                }
                _ => continue,
            },
            _ => continue,
        };
    }
    remove_unused(code);
}

fn remove_unused(code: &mut Vec<Instruction>) {
    let mut used = vec![false; code.len()];
    for (index, instruction) in code.iter().enumerate().rev() {
        used[index] |= matches!(
            instruction,
            Instruction::Store(..) | Instruction::Enter(_) | Instruction::Leave
        );
        if used[index] {
            instruction.operands().into_iter().for_each(|operand| used[operand] = true);
        }
    }
    *code = keep_in_order(code, (0..code.len()).filter(|&index| used[index]));
}
