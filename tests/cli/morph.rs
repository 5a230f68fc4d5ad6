use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::{AnimationDecoder, DynamicImage, Frames, Rgb32FImage};

use crate::common::Desk;
use crate::common::quality::{channel_mean, difference};

fn decoded(frames: Frames<'_>) -> Vec<Rgb32FImage> {
    frames.map(|frame| DynamicImage::from(frame.unwrap().into_buffer()).to_rgb32f()).collect()
}

#[test]
fn every_format_holds_the_same_smooth_loop() {
    let desk = Desk::new();
    for output in ["frames", "loop.png", "loop.gif"] {
        desk.run(&format!("morph leaves.png bricks.png ice.png --frames 36 -o {output}"));
    }
    let frames: Vec<_> =
        desk.list("frames").iter().map(|name| desk.image(&format!("frames/{name}"))).collect();
    let apng =
        decoded(PngDecoder::new(Cursor::new(desk.read("loop.png"))).unwrap().apng().unwrap().into_frames());
    let gif = decoded(GifDecoder::new(Cursor::new(desk.read("loop.gif"))).unwrap().into_frames());
    assert!(frames.len() == 36 && gif.len() == 36 && apng == frames);
    for (gif, frame) in gif.iter().zip(&frames) {
        assert!(
            difference(gif, frame) < 3.0
                && (0..3).all(|c| (channel_mean(gif, c) - channel_mean(frame, c)).abs() < 0.001)
        );
    }

    for (index, name) in ["leaves.png", "bricks.png", "ice.png"].into_iter().enumerate() {
        assert!((channel_mean(&frames[12 * index], 0) - channel_mean(&desk.image(name), 0)).abs() < 0.01);
    }
    // Flicker would show as a frame that lies far from the mean of its neighbours, the loop's end included.
    for index in 0..36 {
        let [before, own, after] = [35, 0, 1].map(|step| &frames[(index + step) % 36]);
        let between = Rgb32FImage::from_raw(
            64,
            64,
            before.iter().zip(after.iter()).map(|(a, b)| (a + b) / 2.0).collect(),
        )
        .unwrap();
        assert!(difference(own, &between) < 2.0, "frame {index}");
    }
}
