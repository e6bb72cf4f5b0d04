//! A rank that panics ends the others.
#![cfg(feature = "mpi")]

use std::process::Command;

use lbm_mpi::Launch;

const NAME: &str = "with_open_mpi_a_panic_on_one_rank_ends_all";

/// The test starts itself as two ranks.
#[test]
fn with_open_mpi_a_panic_on_one_rank_ends_all() {
    if let Some(launch) = Launch::detect().filter(|_| std::env::var_os("LBM_TEST_RANK").is_some()) {
        let session = launch.join().unwrap();
        lbm_mpi::abort_on_panic(7);
        assert!(launch.rank == 0, "a defect");
        return session.communicator().meet().unwrap();
    }
    let options = "--allow-run-as-root --oversubscribe --bind-to none --timeout 120 -np 2 \
        --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    let mut mpirun = Command::new("mpirun");
    mpirun.args(options.split_whitespace()).env("LBM_TEST_RANK", "1");
    // The shell outlives its rank, so `mpirun` overlooks a plain exit, as `srun` does, and times out.
    mpirun.args(["sh", "-c", "\"$0\" \"$@\"; sleep 150"]).arg(std::env::current_exe().unwrap());
    let output =
        mpirun.args([NAME, "--nocapture"]).output().expect("Open MPI's mpirun is installed");
    assert_eq!(output.status.code(), Some(7), "{}", String::from_utf8_lossy(&output.stderr));
}
