use image::{GrayImage, Luma};

use crate::common::quality::{channel_mean, difference};
use crate::common::{Desk, noted, repository};

const CLEAN: &str = "x,y,mass\n0.5,0,1\n1.5,-2,3\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn as_read(desk: &Desk, name: &str) -> String {
    desk.run(&format!("barycenter {name} -o read.csv"));
    String::from_utf8(desk.read("read.csv")).unwrap()
}

#[test]
fn a_translation_gives_the_known_barycenter_plan_and_costs() {
    let desk = Desk::new();
    desk.write("a.csv", CLEAN);
    desk.write("b.csv", "x,y,weight\n5.5,-2,75\n4.5,0,25\n");
    let report = desk.run("barycenter a.csv b.csv --weights 1:3 -o mean.csv --save-plan plan.csv");
    assert_eq!(desk.read("mean.csv"), b"x,y,mass\n4.5,-2,0.75\n3.5,0,0.25\n");
    assert_eq!(desk.read("plan.csv"), b"measure0,measure1,mass\n1,0,0.75\n0,1,0.25\n");
    assert!(
        ["phi", "psi", "lower_bound"].iter().all(|key| (report[key].as_f64().unwrap() - 3.0).abs() < 1e-9)
    );
    assert!(
        report["support"] == 2 && report["seconds"]["plan"].as_f64() <= report["seconds"]["total"].as_f64()
    );
}

#[test]
fn csv_as_people_save_it_gives_the_clean_result() {
    let desk = Desk::new();
    desk.write("clean.csv", CLEAN);
    let expected = as_read(&desk, "clean.csv");
    let mut variants = [
        "\u{feff}x,y,mass\r\n0.5,0,1\r\n1.5,-2,3",
        "X;Y;Mass\r0,5;0;1\r1,5;-2;3\r",
        "sep=;\nx;y;WEIGHT;;\n\n0,5;0;1;;\n;;;;\n1,5;\u{2212}2;3;;\n",
        "Survey of 2024, sheet 1\n\n\"x\", \"y\", \"Mass (kg)\"\n\"0.5\", 0, 1\n 1.5 , -2e0 , +3\n\n",
        "mass\ty\tx\n1\t0\t0.5\n3\t-2\t1.5\n",
        "# x y mass\n  0.5   0  1\n# a remark\n  1.5  -2  3\n",
        ";x;;y;mass\n;0.5;;0;1\n;1.5;;-2;3\n",
        ",x,y,mass\n0,0.5,0,1\n1,1.5,-2,3\n",
        "x,y,mass\n\"0,5\",0,1\n\"1,5\",-2,3\n",
    ]
    .map(|text| text.as_bytes().to_vec())
    .to_vec();
    variants.extend([
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
    ]);
    variants.extend([utf16(CLEAN, u16::to_le_bytes), [b"Relev\xe9\n", CLEAN.as_bytes()].concat()]);
    for bytes in variants {
        desk.write("variant.csv", &bytes);
        assert_eq!(as_read(&desk, "variant.csv"), expected, "{}", String::from_utf8_lossy(&bytes));
    }
    desk.write("bare.csv", "0.5,0\n1.5,-2\n");
    assert_eq!(as_read(&desk, "bare.csv"), "x,y,mass\n0.5,0,0.5\n1.5,-2,0.5\n");
}

#[test]
fn bad_csv_is_refused_with_its_line_and_cause() {
    let desk = Desk::new();
    desk.write("good.csv", CLEAN);
    for (text, words) in [
        ("x,y\r\n1,2\r\n\r\nNaN,3\r\n", &["line 4", "NaN"][..]),
        ("x,y,mass\n1,2,1\n3,4,-1\n", &["line 3", "negative"]),
        ("1,2\n3,4,5\n", &["line 2", "dimension"]),
        ("x,y\n1,oops\n3,4\n", &["line 2", "oops"]),
        ("x,y\n#DIV/0!,2\n3,4\n", &["line 2", "#DIV/0!"]),
        ("x,y\n1,2\n#REF!,4\n", &["line 3", "#REF!"]),
        ("x,y\nNA,NA\n3,4\n", &["line 2", "NA"]),
        ("x,y,mass\n1,2,\n3,4,1\n", &["line"]),
        ("x,y\n1,2\ntotal,2\n", &["line 3", "total"]),
        ("x;y\n1,5;2\n1.23;2\n", &["line 3", "decimal mark"]),
        ("x,y,mass\n1,2,0\n", &["all masses are zero"]),
        ("1,2,3,4\n", &["dimension 4", "good.csv"]),
        ("value\nabout 1.5\n2\n", &["line 2", "about 1.5"]),
        ("", &["empty"]),
    ] {
        desk.write("bad.csv", text);
        desk.refuse("barycenter good.csv bad.csv -o o.csv", 1, &[&["bad.csv"], words].concat());
    }
    desk.refuse("barycenter good.csv -o o.xlsx", 2, &["o.xlsx", ".csv"]);
    desk.refuse("barycenter good.csv --weights 1,2", 2, &["2 weight(s)"]);
}

#[test]
fn npy_is_read_in_numpy_s_layouts_and_survives_a_round_trip() {
    let desk = Desk::new();
    let header =
        |text: &str| [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{text:<117}\n").as_bytes()].concat();
    let columns_first = [1f32, 2.0, 3.0, 4.0, 5.0, 6.0].map(f32::to_be_bytes).concat();
    desk.write(
        "f.npy",
        [header("{'descr': '>f4', 'fortran_order': True, 'shape': (2, 3), }"), columns_first].concat(),
    );
    assert_eq!(as_read(&desk, "f.npy"), "x,y,z,mass\n1,3,5,0.5\n2,4,6,0.5\n");
    desk.write("cut.npy", &desk.read("f.npy")[..140]);
    desk.refuse("barycenter cut.npy", 1, &["cut.npy", "cut short"]);

    desk.write("clean.csv", CLEAN);
    desk.run("barycenter clean.csv -o out.npy");
    assert_eq!(as_read(&desk, "out.npy"), as_read(&desk, "clean.csv"));
}

#[test]
fn images_are_densities_whether_light_on_dark_or_dark_on_light() {
    let desk = Desk::new();
    for (paper, ink) in [(0, 255), (255, 0)] {
        GrayImage::from_fn(4, 4, |x, y| Luma([if (x, y) == (1, 1) { ink } else { paper }]))
            .save(desk.path("dot.png"))
            .unwrap();
        assert_eq!(as_read(&desk, "dot.png"), "x,y,mass\n0.25,0.5,1\n");
    }
    assert!(noted(&desk.run("barycenter dot.png"), "darkness is mass"));
}

#[test]
fn a_plot_shows_mass_as_area() {
    let desk = Desk::new();
    desk.write("two.csv", "x,y,mass\n0,0,1\n1,0,3\n");
    desk.run("barycenter two.csv -o plot.png");
    let plot = desk.image("plot.png");
    let half = plot.width() / 2;
    let [left, right] = [0, half]
        .map(|left| 1.0 - channel_mean(&crate::common::crop(&plot, left, 0, half, plot.height()), 0));
    assert!((right / left - 3.0).abs() < 0.05);
}

#[test]
fn sheets_from_one_plan_and_from_many_are_close_but_not_equal() {
    let desk = Desk::new();
    let [each, shared] = ["each", "shared"].map(|plan| {
        desk.run(&format!(
            "barycenter '{}' --steps 4 --plan {plan} -o sheet.png",
            repository("shapes").display()
        ));
        desk.image("sheet.png")
    });
    assert!(
        difference(&each, &shared) > 0.0 && (channel_mean(&each, 0) - channel_mean(&shared, 0)).abs() < 0.005
    );
    assert!(channel_mean(&each, 0) < 0.97);
}

#[test]
fn on_nested_ellipses_greedy_beats_reference_and_refinement_beats_both() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(1));
    for index in 0..6 {
        let mut ring = |size: f64, count: u32| {
            let ([a, b], [x, y]) =
                ([0; 2].map(|_| size * (1.0 + rng.f64())), [0; 2].map(|_| 0.2 * rng.f64()));
            let angles = (0..count).map(|step| std::f64::consts::TAU * f64::from(step) / f64::from(count));
            angles
                .map(|angle| format!("{},{}\n", x + a * angle.cos(), y + b * angle.sin()))
                .collect::<String>()
        };
        desk.write(&format!("ellipses/{index}.csv"), ring(0.25, 40 + 3 * index) + &ring(0.08, 20 - index));
    }
    let reports = ["--algorithm reference", "", "--refine 10"]
        .map(|flags| desk.run(&format!("barycenter ellipses --order given {flags}")));
    let [reference, greedy, refined] = reports.each_ref().map(|report| report["psi"].as_f64().unwrap());
    assert!(reports[0]["lower_bound"].as_f64().unwrap() < refined && refined < greedy && greedy < reference);
}

#[test]
fn what_pandas_r_and_spreadsheets_write_is_read_with_a_note() {
    let desk = Desk::new();
    for (text, expected, note) in [
        ("x,mass\n0,\"1,500\"\n10,500\n", "x,mass\n0,0.75\n10,0.25\n", "thousands"),
        ("x;y\n1.234,5;2\n", "x,y,mass\n1234.5,2,1\n", "thousands"),
        ("x;y\n1,500;2\n", "x,y,mass\n1.5,2,1\n", "decimal mark"),
        ("0,1\n10.5,20.5\n", "x,y,mass\n10.5,20.5,1\n", "numbers of the columns"),
        ("0,1\n2,3\n", "x,y,mass\n0,1,0.5\n2,3,0.5\n", "for a point"),
        (",0,1\n0,10.5,20.5\n", "x,y,mass\n10.5,20.5,1\n", "row numbers"),
        ("\"V1\" \"V2\"\n\"1\" 3 4\n", "x,y,mass\n3,4,1\n", "row numbers"),
        ("\"\";\"a\";\"b\"\n\"1\";0,5;4\n", "x,y,mass\n0.5,4,1\n", "row numbers"),
        ("x,label,y,day\n1,oak,2,2024-05-01\n", "x,y,mass\n1,2,1\n", "column 2"),
    ] {
        desk.write("table.csv", text);
        assert_eq!(as_read(&desk, "table.csv"), expected, "{text}");
        assert!(crate::common::noted(&desk.run("barycenter table.csv"), note), "{text}");
    }
    let odd = |name: &str| {
        format!("'{}'", crate::common::repository("tests/fixtures/odd-files/clouds").join(name).display())
    };
    assert_eq!(
        as_read(&desk, &format!("{} {}", odd("lonlat.csv"), odd("latlon.csv"))),
        "x,y,mass\n10,50,1\n"
    );
    assert_eq!(as_read(&desk, &odd("zero-mass.npy")), "x,mass\n0,1\n");
    assert_eq!(as_read(&desk, &odd("half.npy")), "x,y,mass\n0,0,1\n");
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_square_of_the_points() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(1));
    for name in ["a.csv", "b.csv"] {
        let point = |_| [0; 8].map(|_| rng.f32().to_string()).join(",") + "\n";
        desk.write(name, (0..16_000).map(point).collect::<String>());
    }
    let script = "ulimit -d 200000; exec \"$0\" barycenter a.csv b.csv --threads 2 -o mean.csv";
    let mut command = std::process::Command::new("sh");
    let output =
        command.args(["-c", script, crate::common::MOTEX]).current_dir(desk.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
