"""The executable `watchdog_node`, which takes over from a dead controller."""

from radp_ros.nodes.common.process import run


def main() -> int:
    return run("watchdog", "WatchdogNode")


if __name__ == "__main__":
    raise SystemExit(main())
