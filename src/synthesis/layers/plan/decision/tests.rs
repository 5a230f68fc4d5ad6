use nalgebra::Vector4;

use super::super::traits::Dimensions;
use super::*;
use crate::synthesis::kind::Strategy::*;
use crate::{Gradient, Weights};

const SIZE: Size = Size::new(512, 512);

fn plain(kind: SourceKind) -> Traits {
    Traits { regularity: 1.0, can_repeat: true, ..Traits::plain(kind, SIZE) }
}

fn surface() -> Traits {
    plain(SourceKind::Surface)
}

fn stones(pixels: f32) -> Traits {
    Traits { stones: Some(Dimensions::of_size(pixels)), ..plain(SourceKind::Stones) }
}

fn lattice(pixels: f32) -> Traits {
    Traits { lattice: Some(Dimensions::of_size(pixels)), ..plain(SourceKind::Lattice) }
}

fn planks(pixels: f32) -> Traits {
    let planks = Some(Planks { along: 0, lines: 8 });
    Traits { rows: Some(Dimensions::of_size(pixels)), planks, ..plain(SourceKind::Planks) }
}

struct Case {
    sources: Vec<Traits>,
    weights: Weights,
    job: Job,
    layout_image: Option<Traits>,
    size: Size,
}

fn case(sources: &[Traits]) -> Case {
    Case {
        sources: sources.into(),
        weights: Weights::equal(),
        job: Job::default(),
        layout_image: None,
        size: SIZE,
    }
}

fn covering(sources: &[Traits]) -> Case {
    Case { job: Job { mix: Mix::Cover, ..Job::default() }, ..case(sources) }
}

impl Case {
    fn plan(&self) -> Plan {
        let sources =
            self.sources.iter().enumerate().map(|(index, own)| (Participant::Source(index), own.clone()));
        let image = self.layout_image.clone().map(|own| (Participant::LayoutImage, own));
        let anchor = self.job.keep.map(Participant::Source).or(image.as_ref().map(|image| image.0));
        let traits = &sources.chain(image).collect();
        let request = Request { traits, anchor, job: &self.job, canvas: Canvas::tiling(self.size) };
        plan(request, &self.weights.resolve(self.sources.len(), self.size).unwrap())
    }

    /// By group.
    fn strategies(&self) -> Vec<Vec<Strategy>> {
        self.plan().groups.into_iter().map(|group| group.strategies).collect()
    }

    fn leader(&self) -> LeaderPlan {
        self.plan().groups.remove(0).leader.unwrap()
    }
}

#[test]
fn any_two_sources_get_what_the_table_says() {
    let pieces = Traits { shape_reach: Some([20; 2]), ..plain(SourceKind::Pieces) };
    let table: [(_, _, &[&[Strategy]]); 7] = [
        ([surface(), surface()], [Guided, Guided], &[&[Searched], &[Searched]]),
        ([pieces, surface()], [Guided, Guided], &[&[Scattered], &[Searched]]),
        ([surface(), stones(40.0)], [Guided, Leading], &[&[Searched], &[Leading]]),
        ([stones(40.0), stones(60.0)], [Leading, Dealt], &[&[Leading, Dealt]]),
        ([lattice(40.0), lattice(60.0)], [Leading, OnLattice], &[&[Leading], &[Leading]]),
        ([planks(40.0), planks(60.0)], [Leading, InRows], &[&[Leading, InRows]]),
        ([stones(40.0), lattice(60.0)], [Leading, Guided], &[&[Leading], &[Leading]]),
    ];
    for (sources, average, cover) in table {
        assert_eq!(case(&sources).strategies(), [average], "{sources:?}");
        assert_eq!(covering(&sources).strategies(), cover, "{sources:?}");
    }
}

#[test]
fn the_heavier_or_more_regular_source_leads_at_the_geometric_mean() {
    let weighted =
        |weights: &str| Case { weights: weights.parse().unwrap(), ..case(&[stones(20.0), stones(80.0)]) };
    assert!((weighted("1,1").leader().scale.unwrap().m11 - 2.0).abs() < 1e-4);
    let heavier = weighted("1,3").leader();
    assert!(heavier.rank == 1 && (heavier.scale.unwrap().m11 - 0.5f32.sqrt()).abs() < 1e-4);
    assert_eq!(case(&[stones(20.0), Traits { regularity: 1.2, ..stones(80.0) }]).leader().rank, 1);
}

#[test]
fn sizes_too_far_apart_share_nothing_and_pixel_art_is_not_scaled() {
    assert_eq!(case(&[stones(10.0), stones(70.0)]).strategies(), [[Leading, Guided]]);
    assert_eq!(
        case(&[stones(10.0), Traits { is_pixel_art: true, ..stones(12.0) }]).strategies(),
        [[Leading, Guided]]
    );
}

#[test]
fn opposed_joints_leave_the_leaders() {
    let jointed = |contrast: f32| Traits { joint_contrast: Vector4::repeat(contrast), ..stones(40.0) };
    assert_eq!(case(&[jointed(0.3), jointed(-0.3)]).leader().joints, Joints::Prevailing);
    assert_eq!(case(&[jointed(0.3), jointed(0.2)]).leader().joints, Joints::Averaged);
    assert_eq!(covering(&[jointed(0.3), jointed(0.2)]).leader().joints, Joints::BetweenMixedStones);
}

#[test]
fn a_kept_source_leads_at_its_own_scale_even_without_weight() {
    let job = Job { keep: Some(1), ..Job::default() };
    let kept = Case { job, weights: "1,0".parse().unwrap(), ..case(&[stones(20.0), stones(80.0)]) };
    assert_eq!((kept.strategies(), kept.leader().scale), (vec![vec![Dealt, Kept]], None));
}

#[test]
fn under_a_layout_image_only_joints_are_laid_out_first() {
    let guided = |source: Traits| Case { layout_image: Some(surface()), ..case(&[source]) };
    assert_eq!(guided(lattice(30.0)).strategies(), [[Guided, Kept]]);
    assert_eq!(guided(stones(30.0)).strategies(), [[Leading, Kept]]);
    assert!(guided(stones(30.0)).leader().attempts.is_empty());
}

#[test]
fn built_sources_under_a_gradient_keep_their_scales() {
    let along =
        |sources: &[Traits]| Case { weights: Weights::gradient(Gradient::Horizontal), ..case(sources) };
    let plan = along(&[stones(20.0), surface(), stones(80.0)]).plan().groups.remove(0);
    assert!(plan.strategies == [ByJoints, Guided, ByJoints] && plan.deals_jointly && plan.leader.is_none());
    assert!(!along(&[lattice(20.0), lattice(80.0)]).plan().groups[0].deals_jointly);
    let walls = along(&[stones(20.0), lattice(80.0)]).plan().groups;
    assert!(walls.len() == 2 && walls.iter().all(|wall| wall.meeting == Some(Toothed)));
}

#[test]
fn loose_sources_are_heaped_unless_they_are_kept_or_the_ground() {
    let loose = || Traits { piece_radius: Some(8.0), ..plain(SourceKind::Pieces) };
    let heaped = |case: Case| {
        let groups = case.plan().groups.into_iter().filter(|group| group.meeting == Some(Heaped));
        groups.filter_map(|group| group.weights.active[0].source()).collect::<Vec<_>>()
    };
    assert_eq!(heaped(case(&[loose(), surface(), loose()])), [0, 2]);
    assert_eq!(heaped(covering(&[loose(), loose()])), [1]);
    assert_eq!(heaped(covering(&[loose(), stones(40.0)])), [0]);
    assert_eq!(
        heaped(Case { job: Job { keep: Some(1), ..Job::default() }, ..case(&[loose(), loose()]) }),
        [0]
    );
    assert!(heaped(case(&[loose()])).is_empty() && heaped(covering(&[loose(), surface()])).is_empty());
    assert!(heaped(Case { size: Size::new(60, 60), ..case(&[loose(), surface()]) }).is_empty());
}

#[test]
fn a_toned_lattice_leads_and_a_smooth_surface_only_tints() {
    assert_eq!(
        case(&[stones(40.0), Traits { has_toned_lattice: true, regularity: 0.1, ..stones(40.0) }])
            .leader()
            .rank,
        1
    );
    let groups = case(&[surface(), Traits { fine_contrast: 0.05, ..surface() }]).plan().groups;
    assert_eq!(groups.iter().map(|group| group.meeting).collect::<Vec<_>>(), [None, Some(Tinting)]);
}

#[test]
fn no_weight_changes_a_cover() {
    let weighted =
        |weights: &str| Case { weights: weights.parse().unwrap(), ..covering(&[stones(20.0), stones(80.0)]) };
    assert_eq!(weighted("1,9").leader(), weighted("9,1").leader());
}

#[test]
fn a_lone_pattern_is_varied_no_more_than_it_bears() {
    let shuffles = [false, true].map(|keeps_tones| Attempt::Shuffle { keeps_tones });
    let wall = case(&[stones(40.0)]).leader();
    assert_eq!(wall.attempts, [Attempt::Search, shuffles[0], shuffles[1], Attempt::SlideCourses]);
    assert_eq!(wall.last_resort, Attempt::Repeat);
    assert_eq!(case(&[Traits { is_puzzle: true, ..stones(40.0) }]).leader().attempts[0], shuffles[0]);
    assert_eq!(case(&[planks(40.0)]).leader().attempts[0], Attempt::SlidePlanks { fewest_lines: 6 });
    assert_eq!(
        Case { size: Size::new(1024, 512), ..case(&[planks(40.0)]) }.leader().attempts[0],
        Attempt::Search
    );

    // What cannot be repeated is searched, and at most checked.
    let small = Case { size: Size::new(200, 200), ..case(&[stones(40.0)]) }.leader();
    assert_eq!((small.attempts, small.last_resort), (vec![Attempt::Search], Attempt::Search));
    assert!(case(&[Traits { can_repeat: false, ..stones(40.0) }]).leader().attempts.is_empty());
}

#[test]
fn under_cover_a_lattice_has_no_say_in_the_wall() {
    let wall = |pixels: f32| Traits { lattice: Some(Dimensions::of_size(pixels)), ..stones(pixels) };
    let pair = covering(&[wall(40.0), wall(60.0)]).leader();
    // Not even if it is the most regular, and would lead an average.
    for regularity in [0.5, 2.0] {
        let three = covering(&[wall(40.0), wall(60.0), Traits { regularity, ..lattice(10.0) }]);
        assert_eq!(three.strategies(), [vec![Leading, Dealt], vec![Leading]]);
        assert_eq!(three.leader(), pair);
    }
}

#[test]
fn a_source_that_joins_follows_a_finished_wall_only_if_it_is_one_too() {
    let joined = |mix: Mix, new: Traits| {
        let all = [stones(40.0), surface(), new].into_iter().enumerate();
        let traits = &all.map(|(index, own)| (Participant::Source(index), own)).collect();
        let job = &Job { mix, ..Job::default() };
        let request = Request { traits, anchor: None, job, canvas: Canvas::tiling(SIZE) };
        let group = joining::plan_joining(request, &[0, 1, 2], &[(0, Leading), (1, Searched)].into())
            .groups
            .remove(0);
        (*group.strategies.last().unwrap(), group.leader.map(|leader| leader.rank))
    };
    for mix in [Mix::Average, Mix::Cover] {
        assert_eq!(joined(mix, stones(70.0)), (Dealt, Some(0)));
        assert_ne!(joined(mix, surface()).0, Dealt);
    }
}
