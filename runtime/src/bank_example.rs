//! The wiring in the examples of this module.

/// Declares it, and a folder that is removed when it is dropped.
#[doc(hidden)]
#[macro_export]
macro_rules! __bank_example {
    () => {
        use eventwire::prelude::*;

        #[derive(Event, Packet)]
        pub struct Deposit(pub u64);

        #[derive(Event, Packet)]
        #[event(reply = u64)]
        pub struct Balance;

        #[reactor]
        pub mod ledger {
            #[state]
            #[derive(eventwire::Packet, Default)]
            pub struct Ledger(pub u64);

            #[on]
            fn deposit(ledger: &mut Ledger, deposit: super::Deposit) {
                ledger.0 = ledger.0.strict_add(deposit.0);
            }

            #[on]
            fn balance(ledger: &Ledger, _: super::Balance) -> u64 {
                ledger.0
            }
        }

        #[wiring(together, inputs(Deposit, Balance))]
        #[derive(Default)]
        pub struct Bank {
            pub ledger: ledger::Ledger,
        }

        pub struct Folder(std::path::PathBuf);

        impl Folder {
            pub fn new(name: &str) -> Self {
                Self(std::env::temp_dir().join(format!("eventwire-{name}-{}", std::process::id())))
            }
        }

        impl AsRef<std::path::Path> for Folder {
            fn as_ref(&self) -> &std::path::Path {
                &self.0
            }
        }

        impl Drop for Folder {
            fn drop(&mut self) {
                drop(std::fs::remove_dir_all(&self.0));
            }
        }
    };
}
