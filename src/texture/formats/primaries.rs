//! From linear light in any primaries to that of sRGB.

use nalgebra::{Matrix3, Vector3};

/// The x and y of red, green, blue and white.
pub type Primaries = [[f32; 2]; 4];

pub const SRGB: Primaries = [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], [0.3127, 0.329]];
const BRADFORD: Matrix3<f32> =
    Matrix3::new(0.8951, 0.2664, -0.1614, -0.7502, 1.7135, 0.0367, 0.0389, -0.0685, 1.0296);

#[derive(Clone, Copy)]
pub struct Conversion(Matrix3<f32>);

fn xyz([x, y]: [f32; 2]) -> Vector3<f32> {
    Vector3::new(x, y, 1.0 - x - y)
}

fn to_xyz([red, green, blue, white]: Primaries) -> Option<Matrix3<f32>> {
    let columns = Matrix3::from_columns(&[red, green, blue].map(xyz));
    Some(columns * Matrix3::from_diagonal(&(columns.try_inverse()? * xyz(white) / white[1])))
}

/// Whether red, green and blue lie towards their corners of the chromaticity diagram, around a white that some
/// lamp has. The bounds take in CIE XYZ, ACES and the cameras' wide gamuts.
pub fn are_possible(primaries: Primaries) -> bool {
    let [red, green, blue, white] = primaries;
    let is_near = primaries.as_flattened().iter().all(|value| (-0.5..=1.6).contains(value));
    let are_in_their_corners =
        red[0] > 0.45 && red[1] < 0.45 && green[0] < 0.45 && green[1] > 0.45 && blue[0].max(blue[1]) < 0.25;
    is_near && are_in_their_corners && (0.24..0.48).contains(&white[0]) && (0.24..0.45).contains(&white[1])
}

impl Conversion {
    /// For primaries that a file declares. None if they are sRGB's or impossible. A note tells of all but sRGB's.
    pub fn of_tag(primaries: Primaries, notes: &mut Vec<String>) -> Option<Self> {
        if !are_possible(primaries) {
            notes.push("ignored its colour primaries, which are impossible, and took it for sRGB".into());
            return None;
        }
        Self::new(primaries).inspect(|_| notes.push("converted its colour primaries to sRGB's".into()))
    }

    /// None for sRGB's own primaries.
    fn new(primaries: Primaries) -> Option<Self> {
        if primaries.as_flattened().iter().zip(SRGB.as_flattened()).all(|(a, b)| (a - b).abs() < 0.002) {
            return None;
        }
        let [from, to] = [primaries[3], SRGB[3]].map(|white| BRADFORD * xyz(white) / white[1]);
        let adaptation =
            BRADFORD.try_inverse()? * Matrix3::from_diagonal(&to.component_div(&from)) * BRADFORD;
        let matrix = to_xyz(SRGB)?.try_inverse()? * adaptation * to_xyz(primaries)?;
        matrix.iter().all(|entry| entry.is_finite()).then_some(Self(matrix))
    }

    /// From CIE XYZ, scaled so that this white is (1, 1, 1).
    pub fn from_xyz(white: [f32; 2]) -> Option<Self> {
        Self::new([[1.0, 0.0], [0.0, 1.0], [0.0, 0.0], white])
    }

    pub fn apply(self, colour: [f32; 3]) -> [f32; 3] {
        (self.0 * Vector3::from(colour)).into()
    }
}
