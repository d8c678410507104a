//! Turns signals into a request to stop.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether Ctrl-C or SIGTERM has come.
pub fn is_signalled() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// What the loss of the terminal means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HangUp {
    Stops,
    IsIgnored,
}

/// Sets `stop` on Ctrl-C and SIGTERM. A second Ctrl-C ends the program at once.
pub fn stop_on_signals(stop: &Arc<AtomicBool>, hang_up: HangUp) -> io::Result<()> {
    let interrupted = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
    flag::register(SIGINT, interrupted)?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, Arc::clone(stop))?;
        flag::register(signal, Arc::clone(&SIGNALLED))?;
    }
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGXFSZ};
        // `nohup` asks for it to stay ignored.
        if !is_ignored(SIGHUP) {
            flag::register(SIGHUP, if hang_up == HangUp::Stops { Arc::clone(stop) } else { Arc::default() })?;
        }
        // A file size limit then shows as a failed write, like a full disk.
        flag::register(SIGXFSZ, Arc::default())?;
    }
    #[cfg(not(unix))]
    let _ = hang_up;
    Ok(())
}

#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
