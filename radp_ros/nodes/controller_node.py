"""The executable `controller_node`, which commands the joints."""

from radp_ros.nodes.common.process import run


def main() -> int:
    return run("controller.node", "ControllerNode")


if __name__ == "__main__":
    raise SystemExit(main())
