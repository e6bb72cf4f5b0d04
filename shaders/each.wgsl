// One thread for each lane or entry. Neighbouring threads take neighbouring cells along x.
@compute @workgroup_size(WORKGROUP)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    let lane = run.first + (group.x + groups.x * group.y) * WORKGROUP + thread;
    if lane < run.end && is_used(lane) {
        update(lane);
    }
}
