"""The executable `plant_sim_node`, which stands in for a driver and its joints."""

from radp_ros.nodes.common.process import run


def main() -> int:
    return run("plant", "PlantNode")


if __name__ == "__main__":
    raise SystemExit(main())
