"""`radp learn` on the public log of a Stäubli TX40."""

from benchmarks import page
from benchmarks.arms.recordings import DATA, radp_learn


def section() -> str:
    if not (folder := DATA / "tx40").is_dir():
        raise page.Unavailable(f"the public recording is not in {folder}")
    joints = [f"joint_{number}" for number in range(1, 7)]
    values = {"joints": joints, "description_file": str(folder / "tx40.urdf")}
    law = radp_learn(folder / "log.csv", values).arm
    assert law is not None
    shares = law.metrics.unexplained, law.metrics.unexplained_by_urdf
    cells = [f"{law.metrics.seconds:.1f}", *(f"{100 * share:.1f}" for share in shares)]
    return page.table(["Motion (s)", "Unexplained (%)", "By the URDF alone (%)"], [cells])
