"""Every topic and service, defined once for the nodes, the launch files and the reference.

This module does not import rclpy.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    """A topic or a service. `source` publishes or serves it.

    An `internal` one only joins our own nodes, and may change between releases.
    """

    name: str
    type: str
    source: str
    description: str
    latched: bool = False
    internal: bool = False


SAMPLE_DEPTH = 5000  # samples that may wait while the learner solves: 5 s at 1 kHz
RESEND_DEPTH = 1000  # samples kept to be sent again; with more, a restarted learner hears none
LOCKSTEP_FRAME = "radp_lockstep"  # the `frame_id` of a state whose plant waits for `STEP`

_STATE = "sensor_msgs/JointState"
_ARRAY = "std_msgs/Float64MultiArray"
_NUMBER = "std_msgs/Float64"
_TEXT = "std_msgs/String"
_TRIGGER = "std_srvs/Trigger"
_CONTROLLER = "controller_node"
_LEARNER = "learner_node"

JOINT_STATES = Channel(
    "joint_states", _STATE, "the driver", "Joints are found by name. See `state_topic`."
)
COMMANDS = Channel(
    "commands",
    _ARRAY,
    _CONTROLLER,
    "One per state, in the driver's units. See `command_topic` and `command_type`. The watchdog "
    "publishes here too, once the controller has gone silent.",
)
COMMANDED = Channel(
    "radp/commanded",
    _STATE,
    _CONTROLLER,
    "The same torque in N·m by name, with the stamp and the position that it answers. "
    "`header.frame_id` is `<run>/<phase>`.",
)
PHASE = Channel("radp/phase", _TEXT, _CONTROLLER, "The present phase.", latched=True)
TARGET = Channel("radp/target", _STATE, "you", "New targets: `position` in rad, by `name`.")
WEIGHTS = Channel(
    "radp/weights",
    _ARRAY,
    _LEARNER,
    "One per iteration: a row of weights for V and one for each joint's û, with a column for each "
    "monomial of the position errors `e` and velocities `v`, in SI units. The layout's three "
    "labels name the iteration, the rows and the columns.",
)
POLICY = Channel(
    "radp/policy", _TEXT, _LEARNER, "The accepted policy, as in its file.", latched=True
)
DIAGNOSTICS = Channel(
    "/diagnostics", "diagnostic_msgs/DiagnosticArray", "each node", "Health, twice a second."
)
CLOCK = Channel("/clock", "rosgraph_msgs/Clock", "plant_sim_node", "Simulated time, in lockstep.")
DESCRIPTION = Channel(
    "robot_description",
    _TEXT,
    "plant_sim_node",
    "The simulated arm's URDF. The other nodes read the topic that `description_topic` names.",
    latched=True,
)
PAYLOAD = Channel(
    "radp/payload",
    "geometry_msgs/InertiaStamped",
    _CONTROLLER,
    "With `payload.max`, the mass `m` that the arm holds and its centre `com`, in the link "
    "`header.frame_id`. Ten times a second, while a policy runs.",
)
EXTERNAL_TORQUE = Channel(
    "radp/external_torque",
    _STATE,
    _CONTROLLER,
    "As `effort`, the torque on each joint that neither an arm's policy nor its payload explains. "
    "50 times a second.",
)
MARKERS = Channel(
    "radp/markers",
    "visualization_msgs/MarkerArray",
    _LEARNER,
    "For RViz: the obstacles of `scene`, and the exploration path once it is planned.",
    latched=True,
)

# rqt_plot times a message with a header by its stamp, which puts simulated time off the plot.
PLOT_POSITION = Channel("radp/plot/position", _ARRAY, _CONTROLLER, "Positions in rad, to plot.")
PLOT_TARGET = Channel("radp/plot/target", _ARRAY, _CONTROLLER, "Targets in rad, to plot.")
PLOT_TORQUE = Channel("radp/plot/torque", _ARRAY, _CONTROLLER, "Commands in N·m, to plot.")
PLOT_ERROR = Channel(
    "radp/plot/error",
    _NUMBER,
    _CONTROLLER,
    "In `run`, the largest distance of a joint from its reference, in mrad or mm, to plot.",
)
PLOT_EFFORT = Channel(
    "radp/plot/effort", _NUMBER, _CONTROLLER, "The largest command, in % of its limit, to plot."
)
PLOT_COVERAGE = Channel(
    "radp/plot/coverage", _NUMBER, _CONTROLLER, "The share of the range explored so far, to plot."
)
PLOT_EXCITATION = Channel(
    "radp/plot/excitation", _NUMBER, _CONTROLLER, "How rich the exploration is so far, to plot."
)
PLOT_CONVERGENCE = Channel(
    "radp/plot/convergence",
    _NUMBER,
    _LEARNER,
    "log₁₀ of the relative change of the weights, played back at ten iterations a second.",
)

REQUEST = Channel("radp/request", _TEXT, _CONTROLLER, "Asks for a policy.", internal=True)
REFUSAL = Channel("radp/refusal", _TEXT, _LEARNER, "Says why there is none.", internal=True)
RETUNE = Channel(
    "radp/retune", _TEXT, _LEARNER, "Passes on parameters set on the learner.", internal=True
)
HELD_POLICY = Channel(
    "radp/held_policy",
    _TEXT,
    _CONTROLLER,
    "The policy that it holds, so that a new learner keeps its operating points.",
    latched=True,
    internal=True,
)
PLANNED_PATH = Channel(
    "radp/planned_path",
    _ARRAY,
    _CONTROLLER,
    "The exploration path, for the learner to draw.",
    latched=True,
    internal=True,
)
RESTAMPED = Channel(
    "radp/restamped",
    _STATE,
    _CONTROLLER,
    "States that came with no stamp, stamped on arrival, where the learner needs their effort.",
    internal=True,
)
HEARTBEAT = Channel(
    "radp/heartbeat", _TEXT, _CONTROLLER, "A sign of life, with `safe_effort`.", internal=True
)
TAKEOVER = Channel(
    "radp/takeover", _TEXT, "watchdog_node", "Says that the watchdog has acted.", internal=True
)
WINDOW = Channel(
    "radp/window", "std_msgs/Empty", "none", "rqt subscribes once it can be seen.", internal=True
)
STEP = Channel(
    "radp/step", "std_msgs/Header", _CONTROLLER, "Lets a plant in lockstep go on.", internal=True
)

START = Channel("radp/start", _TRIGGER, _CONTROLLER, "Begin, or go on after `hold` or `fault`.")
STOP = Channel("radp/stop", _TRIGGER, _CONTROLLER, "Hold the present position.")
RELEASE = Channel("radp/release", _TRIGGER, _CONTROLLER, "Ramp to `safe_effort`, then go idle.")
RELEARN = Channel("radp/relearn", _TRIGGER, _CONTROLLER, "Explore afresh at the present target.")
GUIDE = Channel(
    "radp/guide",
    _TRIGGER,
    _CONTROLLER,
    "Make a described arm weightless, to be moved by hand. `radp/stop` holds it again, and answers "
    "with the range that it was moved through.",
)
WEIGH = Channel(
    "radp/weigh",
    _TRIGGER,
    _CONTROLLER,
    "Move each joint a little, and answer with the payload's mass after about 3 s.",
)
PREVIEW = Channel(
    "radp/preview",
    _TRIGGER,
    _CONTROLLER,
    "Plan a described arm's exploration, and move nothing. The learner shows it on `radp/markers` "
    "and in `preview.html`. The next start from this pose follows it.",
)

PLOTS = (
    *(PLOT_POSITION, PLOT_TARGET, PLOT_TORQUE, PLOT_ERROR, PLOT_EFFORT),
    *(PLOT_COVERAGE, PLOT_EXCITATION, PLOT_CONVERGENCE),
)
TOPICS = (
    *(JOINT_STATES, COMMANDS, COMMANDED, PHASE, TARGET, WEIGHTS, POLICY, DIAGNOSTICS, CLOCK),
    *(DESCRIPTION, PAYLOAD, EXTERNAL_TORQUE, MARKERS),
    *PLOTS,
    *(REQUEST, REFUSAL, RETUNE, HELD_POLICY, PLANNED_PATH, RESTAMPED, HEARTBEAT, TAKEOVER, STEP),
    WINDOW,
)
SERVICES = (START, STOP, RELEASE, RELEARN, GUIDE, WEIGH, PREVIEW)
