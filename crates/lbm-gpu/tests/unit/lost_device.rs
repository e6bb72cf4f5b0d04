//! Compiled into the library's own tests, since only they can reach the device to destroy it.

use lbm_kernel::{Closure, Reduce, Stage};

use super::*;

#[test]
fn a_lost_device_gives_errors_and_no_values() {
    let Some(adapter) = Adapter::all().into_iter().next() else {
        return lbm_testing::skip("there is no GPU adapter");
    };
    let mut scheme = Scheme::new();
    let field = scheme.field("count");
    let mut count = Stage::bulk("count");
    count.set(field, field.here() + 1.0);
    scheme.each_step(count);
    let domain = Arc::new(Domain::new([5, 1, 1], [[Closure::Wall; 2]; 3], None));
    let gpu = Gpu::new(&adapter).unwrap();
    let load = || gpu.load(&scheme, Arc::clone(&domain), Precision::F32, Layout::Dense);
    let (mut stepped, mut sampled) = (load().unwrap(), load().unwrap());
    sampled.advance(2).unwrap();
    assert_eq!(sampled.sample(&[field.here()]).unwrap(), [[2.0; 5]]);

    gpu.device.handle.destroy();
    let message = stepped.advance(1).unwrap_err().to_string();
    assert!(message.contains("was lost"), "{message}");
    assert!(sampled.sample(&[field.here()]).is_err());
    assert!(sampled.reduce(&[(Reduce::Sum, field.here())]).is_err());
    assert!(load().is_err());
}
