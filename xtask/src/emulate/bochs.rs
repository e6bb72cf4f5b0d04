//! A Linux without disk or network on an emulated Skylake-X, made of Debian's packages. They are
//! unpacked under `target/bochs`, so nothing is installed. Bochs needs GTK 3 on the machine.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Outcome;
use crate::workspace::{output, target};

const PACKAGES: &str = "bochs bochs-term bochsbios vgabios libltdl7 libsamplerate0 libmagic1 \
                        busybox-static isolinux syslinux-common genisoimage";
/// Bochs does not save its vector registers in the compact form that Linux prefers (feature 321).
const KERNEL_OPTIONS: &str = "console=ttyS0,115200 quiet noxsaves clearcpuid=321 mitigations=off \
                              cryptomgr.notests tsc=reliable no_timer_check panic=-1";
const PASSED: &str = "the guest has passed";
const MAX_SECONDS: &str = "2400";

/// Runs a shell line in a folder, with the given programs first in its path.
fn shell(folder: &Path, tools: &Path, line: &str) -> Outcome {
    let mut command = Command::new("sh");
    command.args(["-ec", &format!("PATH=\"$0/usr/bin:$0/bin:$PATH\"; {line}")]).arg(tools);
    let libraries = tools.join("usr/lib/x86_64-linux-gnu");
    command
        .env("LTDL_LIBRARY_PATH", libraries.join("bochs/plugins"))
        .env("LD_LIBRARY_PATH", libraries);
    let status = command.env("TERM", "vt100").current_dir(folder).stdin(Stdio::null()).status()?;
    if status.success() { Ok(()) } else { Err(format!("`{line}` failed ({status})").into()) }
}

fn unpack_tools(folder: &Path) -> Outcome<PathBuf> {
    let tools = folder.join("tools");
    if !tools.join("boot").is_dir() {
        let needs = output(Command::new("apt-cache").args(["depends", "linux-image-cloud-amd64"]))?;
        let kernel = needs.lines().find_map(|line| line.trim().strip_prefix("Depends: "));
        let kernel = kernel.ok_or("apt knows no Linux for a guest; run `apt-get update`")?;
        let unpack = "for package in *.deb; do dpkg --extract $package tools; rm $package; done";
        shell(folder, &tools, &format!("apt-get download {PACKAGES} {kernel}; {unpack}"))?;
    }
    Ok(tools)
}

/// Runs a shell line in the guest, where the programs and the files have the paths that they have here.
pub(super) fn run(line: &str, programs: &[&Path], files: &[&Path]) -> Outcome {
    let folder = target()?.join("bochs");
    let (guest, disc) = (folder.join("guest"), folder.join("disc"));
    for made in [&guest, &disc] {
        if made.exists() {
            fs::remove_dir_all(made)?;
        }
        fs::create_dir_all(made)?;
    }
    let tools = unpack_tools(&folder)?;
    let linked = output(Command::new("ldd").args(programs))?;
    let libraries =
        linked.split_whitespace().filter(|it| it.starts_with('/') && !it.ends_with(':'));
    for path in programs.iter().chain(files).copied().chain(libraries.map(Path::new)) {
        let copy = guest.join(path.strip_prefix("/")?);
        fs::create_dir_all(copy.parent().unwrap_or(&guest))?;
        fs::copy(path, copy)?;
    }
    let init = format!(
        "#!/busybox sh\n/busybox mkdir -p /proc /tmp; /busybox mount -t proc proc /proc\n\
         {line} && echo '{PASSED}'\n/busybox sleep 1; /busybox poweroff -f\n"
    );
    fs::write(guest.join("init"), init)?;
    let boot = format!("default linux initrd=initrd {KERNEL_OPTIONS}\n");
    fs::write(disc.join("isolinux.cfg"), boot)?;
    let settings = [
        "cpu: model=corei7_skylake_x, ips=200000000, reset_on_triple_fault=0",
        "megs: 1024",
        "romimage: file=tools/usr/share/bochs/BIOS-bochs-latest, options=fastboot",
        "vgaromimage: file=tools/usr/share/vgabios/vgabios.bin",
        "ata0-master: type=cdrom, path=disc.iso, status=inserted",
        "boot: cdrom",
        "com1: enabled=1, mode=file, dev=console.txt",
        "display_library: term",
        "sound: driver=dummy",
        "log: bochs.log",
        "panic: action=fatal\n",
    ];
    fs::write(folder.join("bochsrc"), settings.join("\n"))?;
    eprintln!("the guest writes to {}", folder.join("console.txt").display());
    // Debian's Bochs starts in its debugger, and takes the guest's powering off for a failure.
    let steps = format!(
        "cp tools/bin/busybox guest; chmod +x guest/init
        (cd guest; find . | busybox cpio -o -H newc >../disc/initrd)
        cp tools/boot/vmlinuz-* disc/linux
        cp tools/usr/lib/ISOLINUX/isolinux.bin tools/usr/lib/syslinux/modules/bios/ldlinux.c32 disc
        genisoimage -quiet -o disc.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table disc
        echo continue >debugger; : >console.txt
        timeout {MAX_SECONDS} bochs-bin -q -f bochsrc -rc debugger >screen.txt 2>&1 || true"
    );
    shell(&folder, &tools, &steps)?;
    let console = String::from_utf8_lossy(&fs::read(folder.join("console.txt"))?).into_owned();
    print!("{console}");
    if console.is_empty() {
        return Err(format!(
            "the guest did not start; see {}",
            folder.join("screen.txt").display()
        )
        .into());
    }
    if console.contains(PASSED) { Ok(()) } else { Err("the guest has failed".into()) }
}
