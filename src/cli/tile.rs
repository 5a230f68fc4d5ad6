//! `tile`, and `material`, which is `tile` with even light and estimated maps.

use super::args::{Photo, Reading, Tile};
use super::batch::{Batch, Done};
use super::run::Run;
use super::{Context, flags};
use crate::job::Job;
use crate::{Settings, Weights};

pub fn run(arguments: &Tile, context: &Context) -> anyhow::Result<()> {
    let batch = Batch::new(&arguments.tiling.sources, &arguments.reading, &arguments.tiling.output, context)?;
    let sources = &batch.sources;
    let job = &flags::job(Job::new(sources.len()), arguments, context)?;
    Settings::from(job.clone()).check()?;
    arguments.reading.check_mask_count(sources.len())?;
    batch.run(context, |index, place| {
        let reading = arguments.reading.of_sources(&[index]);
        let job = Job { sources: vec![job.source(index)], ..job.clone() };
        let mut run = Run::open(job.into(), &reading, &sources[index..=index], None, context)?;
        run.protect(sources);
        run.protect(&arguments.reading.avoid);
        let size = run.synthesizer.size(&Weights::equal());
        let destination = run.claim_output(&place(&run), size, arguments.tiling.export)?;
        Ok(Done { files: destination.save(&run.synthesizer.tile()?, context)?, summary: run.summary(None) })
    })
}

pub fn run_on_photos(Photo { tiling, source_size, avoid }: Photo, context: &Context) -> anyhow::Result<()> {
    let reading = Reading { source_size, avoid, even: true, wants_maps: true, ..Reading::default() };
    run(&Tile { tiling, reading }, context)
}
