//! A run's coordinator and a standby on real folders, with no actors or network, for fuzzing.

use std::{path::Path, sync::Arc};

use protocol::{
    coordinator::{Coordinator, Settings, Succession},
    dispatch::ModelSettings,
    standby::Standby,
    wire::{Claim, NodeId},
};

use super::{PEER_TIMEOUT, PeerOptions, standby::open_copies};
use crate::{
    Error,
    results::{
        checkpoint,
        copying::{OriginalFolder, roster},
        store::FolderStore,
    },
    setup::{context::RunContext, spec::stop_rules},
};

/// The owner's, of a stored model run.
pub fn bare_coordinator(node: NodeId, folder: &Path) -> Result<Coordinator, Error> {
    let run = Arc::new(RunContext::of_folder(folder)?);
    let model = run.spec.load(&run.study)?.model.ok_or_else(|| Error::input("it has no model"))?;
    let (store, open_leases) = FolderStore::open(folder, model, Vec::new(), &mut Vec::new())?;
    let (store, retries) = (Box::new(store), Vec::new());
    let settings = Settings {
        rules: stop_rules(&run.spec, &run.study),
        wait_for_peers: 0,
        peer_timeout: PEER_TIMEOUT,
        memory_bytes: 0,
        model: Some(ModelSettings { store, accepts_peers: true, open_leases, retries }),
        succession: Some(Succession {
            claim: Claim { run: run.spec.run_id(), takeover: None },
            roster: roster::read(folder),
            original: Box::new(OriginalFolder(run.clone())),
            hands_over: false,
        }),
    };
    Coordinator::new(node, run.job.clone(), settings, checkpoint::peek(folder, &run.job)?)
        .map_err(Error::input)
}

/// One that may run nothing.
pub fn bare_standby(node: NodeId, folder: &Path) -> Result<Standby, Error> {
    let (id, copies) = open_copies(folder, &PeerOptions::default())?;
    Ok(Standby::new(node, id, "standby".into(), copies))
}
