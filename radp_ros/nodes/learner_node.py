"""The executable `learner_node`, which turns the motion into a policy."""

from radp_ros.nodes.common.process import run


def main() -> int:
    return run("learner.node", "LearnerNode")


if __name__ == "__main__":
    raise SystemExit(main())
