//! NumPy arrays with one row per point.

use std::io;

use npyz::{NpyFile, Order, WriterBuilder};

use super::{Cloud, check_count};

pub fn read(bytes: &[u8]) -> Result<Cloud, String> {
    let damaged = |_: io::Error| "the array is damaged or cut short; save it again".to_owned();
    // The parser would allocate whatever length a version 2 header claims.
    if matches!(bytes, [_, _, _, _, _, _, 2..=255, _, _, _, high, highest, ..] if (*high, *highest) != (0, 0))
    {
        return Err(damaged(io::Error::other("its header is too long")));
    }
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let (rows, columns) = match *file.shape() {
        [rows] => (rows as usize, 1),
        [rows, columns] => (rows as usize, columns as usize),
        ref shape => return Err(format!("the array has the shape {shape:?}; save one row per point")),
    };
    check_count(rows)?;
    if rows.saturating_mul(columns) > bytes.len() {
        return Err(damaged(io::ErrorKind::UnexpectedEof.into()));
    }
    let is_transposed = file.order() == Order::Fortran;
    let values =
        numbers(file).ok_or("the array does not hold plain numbers; save it as float64")?.map_err(damaged)?;
    let value = |row: usize, column: usize| {
        values[if is_transposed { column * rows + row } else { row * columns + column }]
    };

    // An array has no column names, so masses are known by summing to one.
    let last: Vec<f64> = (0..rows).filter(|_| columns > 1).map(|row| value(row, columns - 1)).collect();
    let has_masses = last.iter().all(|&mass| mass >= 0.0) && (last.iter().sum::<f64>() - 1.0).abs() < 1e-6;
    let dimension = columns - usize::from(has_masses);
    Ok(Cloud {
        dimension,
        names: Vec::new(),
        points: (0..rows * dimension).map(|at| value(at / dimension, at % dimension)).collect(),
        masses: if has_masses { last } else { vec![1.0; rows] },
        notes: has_masses
            .then(|| "the last column is never negative and sums to 1, so it is the mass".into())
            .into_iter()
            .collect(),
    })
}

fn numbers(file: NpyFile<&[u8]>) -> Option<io::Result<Vec<f64>>> {
    macro_rules! try_types {
        ($file:ident: $($kind:ty),*) => {$(
            let $file = match $file.try_data::<$kind>() {
                Ok(values) => return Some(values.map(|value| value.map(|value| value as f64)).collect()),
                Err(file) => file,
            };
        )* drop($file)};
    }
    let file = match file.try_data::<npyz::half::f16>() {
        Ok(values) => return Some(values.map(|value| value.map(f64::from)).collect()),
        Err(file) => file,
    };
    try_types!(file: f64, f32, i64, i32, i16, i8, u64, u32, u16, u8);
    None
}

pub fn encode(columns: usize, values: &[f64]) -> io::Result<Vec<u8>> {
    let (mut bytes, shape) = (Vec::new(), [(values.len() / columns) as u64, columns as u64]);
    let mut writer = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
    writer.extend(values.iter().copied())?;
    writer.finish()?;
    Ok(bytes)
}
