//! The library's synthesis on the CPU, judged by measures that share no code with it.

mod common;

use std::sync::{Arc, Mutex};

use common::quality::{Quality, brightness, correlation, difference, fine_detail, rms, seam};
use common::{NAMES, cpu, crop, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::internals::{with_shuffled_plans, with_strips};
use motex::{Cancel, Error, Gradient, Method, Mix, Settings, Synthesizer, Texture, Weights};

fn synthesizer(names: &[&str], settings: Settings) -> Synthesizer {
    Synthesizer::new(names.iter().map(|name| sample(name)), settings).unwrap()
}

fn judged(names: &[&str], settings: Settings) -> Quality {
    let output = synthesizer(names, settings).blend(&Weights::equal()).unwrap();
    let sources: Vec<_> = names.iter().map(|name| to_image(&sample(name))).collect();
    Quality::of(&to_image(&output), &sources, &vec![1.0 / names.len() as f64; names.len()])
}

#[test]
fn the_judge_sees_through_a_copy_and_a_cross_fade() {
    let sources = ["leaves", "bricks"].map(|name| to_image(&sample(name)));
    let copy = Quality::of(&sources[0], &sources[..1], &[1.0]);
    assert!(copy.distance < 1e-6 && copy.copied > 0.99, "{copy:?}");
    let faded = Rgb32FImage::from_fn(256, 256, |x, y| {
        Rgb([0, 1, 2].map(|c| (sources[0][(x, y)][c] + sources[1][(x, y)][c]) / 2.0))
    });
    let fade = Quality::of(&faded, &sources, &[0.5; 2]);
    assert!(fade.distance > 0.2 && fade.detail < 0.8 && fade.copied > 0.6, "{fade:?}");
}

#[test]
fn layers_are_sharp_new_and_true_to_their_sources() {
    let cases = [
        (&["leaves"][..], 0.067),
        (&["bricks"], 0.061),
        (&["clay"], 0.105),
        (&["leaves", "bricks"], 0.08),
        (&NAMES, 0.11),
    ];
    for (names, most) in cases {
        let quality = judged(names, cpu());
        let is_good =
            quality.distance < most && (0.9..1.1).contains(&quality.detail) && quality.colour <= 2.0;
        assert!(is_good && quality.copied <= 0.4, "{names:?}: {quality:?}");
    }
}

#[test]
fn patches_reach_the_published_quality() {
    for (names, most) in [(&["leaves"][..], 0.12), (&["leaves", "bricks"], 0.15)] {
        let quality = judged(names, cpu().method(Method::Patches));
        assert!(
            quality.distance <= most && (0.8..1.2).contains(&quality.detail) && quality.colour <= 2.0,
            "{names:?}: {quality:?}"
        );
    }
}

#[test]
fn output_tiles_at_even_and_odd_sizes() {
    for method in [Method::Layers, Method::Patches] {
        for (width, height) in [(128, 128), (131, 77)] {
            let output = |seed| {
                let settings =
                    cpu().method(method).quality(motex::Quality::Draft).size(width, height).seed(seed);
                let output =
                    to_image(&synthesizer(&["leaves", "ice"], settings).blend(&Weights::equal()).unwrap());
                assert_eq!(output.dimensions(), (width, height));
                assert!(seam(&crop(&output, 0, 0, width / 2, height / 2)) > 1.4);
                output
            };
            // One seed's ratio has a deviation of 0.2.
            let outputs: Vec<_> = (0..24).map(output).collect();
            let seam_at = |line: u32| {
                let rolled = |output: &image::Rgb32FImage| {
                    image::Rgb32FImage::from_fn(width, height, |x, y| {
                        output[((x + line) % width, (y + line) % height)]
                    })
                };
                outputs.iter().map(|output| seam(&rolled(output))).sum::<f64>() / 24.0
            };
            // The paper's method favours edges on the lines of its coarse scales, and the border is one of them.
            // At an odd size they lie unevenly, so the strongest stands for them.
            let usual = if method == Method::Patches {
                (4..height - 4).map(seam_at).fold(0.0, f64::max)
            } else {
                1.0
            };
            let mean = seam_at(0) / usual.max(1.0);
            assert!(mean < 1.15, "{method:?} at {width}×{height}: {mean}");
        }
    }
}

#[test]
fn odd_sizes_are_as_sharp_as_even_ones() {
    let leaves = to_image(&sample("leaves"));
    for (source, output) in [(256, 257), (256, 250), (225, 256)] {
        let source = crop(&leaves, 0, 0, source, source);
        let synthesizer = Synthesizer::new([to_texture(&source)], cpu().size(output, output)).unwrap();
        let detail =
            fine_detail(&to_image(&synthesizer.blend(&Weights::equal()).unwrap())) / fine_detail(&source);
        assert!((0.97..1.03).contains(&detail), "{output}: {detail}");
    }
}

#[test]
fn a_large_output_neither_repeats_nor_goes_flat() {
    let output = to_image(&synthesizer(&["leaves"], cpu().size(640, 360)).blend(&Weights::equal()).unwrap());
    // One verbatim piece may fill a third of each half.
    assert!(common::quality::copied(&crop(&output, 0, 0, 320, 360), &crop(&output, 320, 0, 320, 360)) < 0.33);
    let flattest = |image: &Rgb32FImage| {
        let corners =
            (0..image.height() / 32).flat_map(|y| (0..image.width() / 32).map(move |x| (32 * x, 32 * y)));
        corners.map(|(x, y)| fine_detail(&crop(image, x, y, 32, 32))).fold(f64::MAX, f64::min)
    };
    assert!(flattest(&output) > 0.6 * flattest(&to_image(&sample("leaves"))));
}

#[test]
fn brick_rows_stay_straight_across_a_wide_output() {
    // Rows that fork or wander average out along the width.
    let row_contrast = |image: &Rgb32FImage| {
        let rows: Vec<f32> = brightness(image)
            .chunks(image.width() as usize)
            .map(|row| row.iter().sum::<f32>() / row.len() as f32)
            .collect();
        rms(rows.iter().map(|row| row - rows.iter().sum::<f32>() / rows.len() as f32))
    };
    let output = to_image(&synthesizer(&["bricks"], cpu().size(1024, 256)).blend(&Weights::equal()).unwrap());
    assert!(row_contrast(&output) > 0.7 * row_contrast(&to_image(&sample("bricks"))));
}

#[test]
fn the_plan_aligns_the_layers_and_a_shuffled_one_does_not() {
    let usual = synthesizer(&["leaves", "bricks"], cpu());
    let [shuffled, planned] =
        [with_shuffled_plans(&usual), usual].map(|one| one.layers(&Weights::equal()).unwrap());
    let [first, second] = [0, 1].map(|source| brightness(&to_image(planned.layer(source).unwrap().main())));
    assert!((planned.alignment() - correlation(&first, &second)).abs() < 0.05);
    assert!(
        planned.alignment() >= 0.6 && shuffled.alignment() < planned.alignment() - 0.2,
        "{planned:?}, {shuffled:?}"
    );
}

#[test]
fn layers_mix_again_at_other_weights() {
    let layers = synthesizer(&["leaves", "ice", "clay"], cpu()).layers(&"1,1,0".parse().unwrap()).unwrap();
    let output = to_image(&layers.mix(&"4,1,0".parse().unwrap()).unwrap());
    let quality = Quality::of(&output, &["leaves", "ice"].map(|name| to_image(&sample(name))), &[0.8, 0.2]);
    assert!(
        quality.distance < 0.1 && (0.9..1.1).contains(&quality.detail) && quality.colour <= 2.0,
        "{quality:?}"
    );
    assert!(matches!(layers.mix(&Weights::equal()), Err(Error::Setting(_))));
}

#[test]
fn sources_may_differ_widely_in_size_and_shape() {
    let leaves = to_image(&sample("leaves"));
    let sources = [
        to_texture(&crop(&leaves, 0, 0, 17, 23)),
        sample("bricks"),
        to_texture(&crop(&leaves, 0, 0, 250, 41)).to_grey(),
    ];
    for method in [Method::Layers, Method::Patches] {
        let settings = cpu().method(method).quality(motex::Quality::Draft).size(200, 90);
        let output =
            to_image(&Synthesizer::new(sources.clone(), settings).unwrap().blend(&Weights::equal()).unwrap());
        let expected = sources.iter().map(|source| fine_detail(&to_image(source))).sum::<f64>() / 3.0;
        assert!((0.8..1.2).contains(&(fine_detail(&output) / expected)), "{method:?}");
    }
}

#[test]
fn a_flat_source_blends_to_its_colour() {
    let flat = |value: f32| Texture::new(40, 40, 1, vec![value; 1600], motex::Depth::Eight).unwrap();
    for method in [Method::Layers, Method::Patches] {
        let output = Synthesizer::new([flat(0.2), flat(1.0)], cpu().method(method))
            .unwrap()
            .blend(&"3:1".parse().unwrap())
            .unwrap();
        assert_eq!(difference(&to_image(&output), &to_image(&flat(0.4))), 0.0);
    }
}

#[test]
fn progress_rises_to_one_and_cancelling_stops_the_job() {
    for method in [Method::Layers, Method::Patches] {
        let (seen, cancel) = (Arc::new(Mutex::new(Vec::new())), Cancel::new());
        let (record, stop) = (seen.clone(), cancel.clone());
        let settings = cpu().method(method).size(64, 64).on_progress(move |done| {
            record.lock().unwrap().push(done);
            if done > 0.5 {
                stop.cancel();
            }
        });
        let synthesizer = synthesizer(&["ice", "clay"], settings);
        assert!(matches!(synthesizer.cancellable(cancel).blend(&Weights::equal()), Err(Error::Cancelled)));
        assert!(seen.lock().unwrap().drain(..).all(|done| done < 0.8));
        synthesizer.blend(&Weights::equal()).unwrap();
        let seen = seen.lock().unwrap();
        assert!(
            seen.is_sorted() && seen.len() > 10 && seen[seen.len() - 2] > 0.95 && seen.last() == Some(&1.0)
        );
    }
}

#[test]
fn strips_give_what_whole_layers_give() {
    for (mix, weights) in [
        (Mix::Average, Weights::equal()),
        (Mix::Average, Weights::gradient(Gradient::Vertical)),
        (Mix::Cover, Weights::equal()),
    ] {
        let settings = cpu().size(70, 1101).mix(mix).quality(motex::Quality::Draft);
        let usual = synthesizer(&["bricks", "leaves"], settings);
        let [strips, whole] = [with_strips(&usual), usual].map(|one| to_image(&one.blend(&weights).unwrap()));
        // Row by row, so that a seam between two strips would show.
        let error = |y: u32| difference(&crop(&whole, 0, y, 70, 1), &crop(&strips, 0, y, 70, 1));
        let (mean, worst) = (difference(&whole, &strips), (0..1101).map(error).fold(0.0, f64::max));
        assert!(0.0 < mean && mean < 2.0 && worst < 6.0, "{mix:?}: {mean}, {worst}");
    }
}
