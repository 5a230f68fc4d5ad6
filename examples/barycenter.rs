//! The barycenter of three shapes, with a certified bound on its error.

use motex::measure_file;
use motex::transport::Planner;

fn main() -> motex::Result<()> {
    let read = |name| Ok(measure_file::read(format!("shapes/{name}.png"))?.measure);
    let planner =
        Planner::new(["heart", "ring", "star"].map(read).into_iter().collect::<motex::Result<_>>()?)?;
    let weights = [2.0, 1.0, 1.0];
    let barycenter = planner.barycenter(&planner.plan(&weights)?, &weights)?;
    let ratio = planner.psi(&barycenter, &weights)? / planner.lower_bound(&weights)?;
    println!("{} points, at most {ratio:.4} times the optimal cost", barycenter.count());
    measure_file::write(&barycenter, "outputs/barycenter.png")
}
