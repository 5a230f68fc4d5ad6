//! A program written against release 1, which uses all of its library. It must compile and run as it is.

use std::path::{Path, PathBuf};

use motex::figure::{self, Grid, GridOutput, Morph, MorphOutput, Plans};
use motex::transport::{
    self, Algorithm, Auction, Automatic, Coupling, Flow, Measure, Order, Plan, Planner, Simplex, Solver,
};
use motex::{
    Backend, Cancel, Depth, Device, Error, Gradient, Layers, Listing, Map, Material, Method, Quality, Result,
    Settings, Synthesizer, Texture, Traffic, Weights, measure_file,
};

const _: (usize, u32, u32, usize) =
    (motex::MAX_SOURCES, motex::MAX_SIDE, motex::MIN_SIDE, measure_file::MAX_POINTS);

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-1").join(name)
}

fn shareable<T: Send + Sync + std::fmt::Debug + 'static>(value: T) -> T {
    value
}

#[test]
fn textures_and_materials() -> Result<()> {
    let (folder, texture) = (tempfile::tempdir().unwrap(), shareable(Texture::open(stored("a.png"))?));
    let bytes: Vec<u8> = texture.encode("a.png")?;
    assert_eq!(Texture::probe(&bytes), Some((texture.width(), texture.height())));
    assert_eq!(Texture::decode(&bytes, "a")?.to_rgba8(), Texture::open_data(stored("a.png"))?.to_rgba8());
    let grey =
        Texture::new(16, 16, 1, texture.with_shorter_side(16)?.to_grey().samples().to_vec(), Depth::Sixteen)?;
    assert!(grey.channels() == 1 && (Depth::Eight..Depth::Float).contains(&grey.depth()));
    let losses: Vec<String> = Texture::check_destination(folder.path().join("a.jpg"), (16, 16), [&grey])?;
    assert_eq!(losses.len(), 1);

    let maps = [
        Map::Height,
        Map::Normal,
        Map::Roughness,
        Map::Occlusion,
        Map::Metalness,
        Map::Opacity,
        Map::Emission,
    ];
    let material = shareable(
        maps.iter().fold(Material::from(texture), |material, &map| material.with(map, grey.clone())),
    );
    let paths: Vec<PathBuf> = material.with_shorter_side(32)?.to_grey().save(folder.path().join("wall"))?;
    assert_eq!((&paths[0], paths.len()), (&material.path(folder.path().join("wall"), Map::Colour), 8));
    assert_eq!(paths, material.paths_under(folder.path(), "wall"));
    let (opened, Listing { images, notes, .. }) = Material::open(folder.path().join("wall"))?;
    assert!(
        opened.maps().count() == images.len() && opened.get(Map::Colour) == Some(opened.main()),
        "{notes:?}"
    );
    assert_eq!((Map::Emission as usize, Map::Emission.name()), (7, "emission"));
    assert!(matches!(Texture::open("none.png"), Err(Error::Read { .. })));
    assert!(matches!(motex::prepare_output(folder.path()), Err(Error::Write { path: _, cause: _, .. })));
    Ok(())
}

#[test]
fn synthesis_and_figures() -> Result<()> {
    let sources =
        motex::list_images(stored(""))?.images.into_iter().map(Texture::open).collect::<Result<Vec<_>>>()?;
    let settings =
        (Settings::new().size(32, 24).method(Method::Layers).quality(Quality::Draft).backend(Backend::Cpu))
            .seed(1)
            .algorithm(Algorithm::Reference)
            .refine(1)
            .names(["a", "b"])
            .on_progress(|_: f64| {})
            .on_note(|_: &str| {});
    settings.check()?;
    let synthesizer = shareable(Synthesizer::new(sources.clone(), settings)?);
    let layers: Layers = shareable(synthesizer.layers(&Weights::equal())?);
    assert!(layers.alignment() > 0.0 && layers.sources() == [0, 1] && layers.layer(1)?.main().width() == 32);
    for weights in [
        Weights::new([1.0, 3.0])?,
        "1:3".parse()?,
        Weights::masks(sources),
        Weights::gradient(Gradient::Vertical),
    ] {
        weights.check(synthesizer.materials().len())?;
        assert!(
            weights.values().is_none_or(|values| values == [1.0, 3.0])
                && synthesizer.size(&weights) == (32, 24)
        );
        assert_eq!(&synthesizer.blend(&weights)?, synthesizer.blend_material(&weights)?.main());
        assert_eq!(&layers.mix(&weights)?, layers.mix_material(&weights)?.main());
    }
    let (cancel, traffic): (_, Option<Traffic>) = (Cancel::new(), synthesizer.traffic());
    cancel.cancel();
    assert!(
        cancel.is_cancelled()
            && matches!(synthesizer.cancellable(cancel).blend(&Weights::equal()), Err(Error::Cancelled))
    );
    assert!(
        traffic.is_none()
            && motex::devices().iter().any(|Device { backend, .. }| *backend == synthesizer.backend())
    );

    let folder = tempfile::tempdir().unwrap();
    let grid = Grid::new().steps(3).plans(Plans::Shared).cells(folder.path());
    let GridOutput { written, .. } = grid.clone().shard(1, 3).run(&synthesizer)?;
    let GridOutput { sheet, reused, alignment, .. } = grid.run(&synthesizer)?;
    assert!(
        reused == written.len()
            && grid.cell_paths(&synthesizer)?.len() == 3
            && alignment.is_none_or(f64::is_finite)
    );
    assert_eq!(sheet.unwrap().main().width(), grid.sheet_size(2, (32, 24))?.0);
    let (morph, path) = (Morph::new().frames(4), folder.path().join("loop.gif"));
    let MorphOutput { written, alignment: _, .. } = morph.save(&synthesizer, &path)?;
    assert_eq!(written, morph.paths(&synthesizer, &path)?);
    Ok(())
}

/// Right for measures whose points are in order on a line.
struct InOrder;

impl Solver for InOrder {
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, transport::Error> {
        Ok(Coupling::new(
            from,
            to,
            (0..from.count()).map(|at| Flow::new(at, at, from.masses()[at])).collect(),
        ))
    }
}

#[test]
fn transport_and_its_files() -> Result<()> {
    let (from, to) = (Measure::uniform(1, vec![0.0, 1.0])?, Measure::new(1, vec![2.0, 3.0], vec![1.0, 1.0])?);
    for solver in
        [&Automatic::new() as &dyn Solver, &Simplex::new(), &Auction::new().tolerance(1e-9), &InOrder]
    {
        let coupling = solver.solve(&from, &to)?;
        assert!(
            coupling.cost() == 4.0
                && coupling.flows()[1].to == 1
                && (coupling.duals().is_none() || coupling.gap() < 1e-6)
        );
    }
    let planner = shareable(
        Planner::new(vec![from, to])?
            .solver(InOrder)
            .algorithm(Algorithm::Greedy)
            .order(Order::Random)
            .refine(1)
            .seed(1),
    );
    let (weights, folder) = ([1.0, 1.0], tempfile::tempdir().unwrap());
    let plan: Plan = planner.plan(&weights)?;
    let mean = planner.barycenter(&plan, &weights)?;
    assert_eq!(
        (mean.points(), mean.point(0).len(), plan.marginals(), plan.tuples().len()),
        (&[1.0, 2.0][..], mean.dimension(), &[0, 1][..], plan.support())
    );
    assert!(
        planner.phi(&plan, &weights)? == planner.psi(&mean, &weights)?
            && planner.lower_bound(&weights)? <= 1.0
    );

    let [first, second] = ["mean.csv", "plan.npy"].map(|name| folder.path().join(name));
    measure_file::check_destination(&first).and_then(|()| measure_file::write(&mean, &first))?;
    measure_file::check_plan_destination(&second).and_then(|()| measure_file::write_plan(&plan, &second))?;
    let measure_file::Reading { measure, notes: _, .. } =
        measure_file::read(&measure_file::list(folder.path())?[0])?;
    assert_eq!(measure, mean);
    let plots: [Texture; 2] =
        [figure::plot(&planner.measures()[0]), figure::plot_sheet(&planner, 3, Plans::Each, &["a", "b"])?];
    assert!(plots[0].width() > 0 && plots[1].width() > 0);
    Ok(())
}
