"""The parameters of the simulated plant. The controller and the learner never see them."""

from dataclasses import dataclass
from typing import Any

from radp_ros.settings.parameter import parameter


def _amount(key: str, unit: str, description: str, default: float = 0.0) -> Any:
    return parameter(f"sim.{key}", float, unit, description, default, minimum=0.0)


@dataclass(frozen=True)
class SimSettings:
    """A single joint, by default the paper's arm, or a model file; and the rig around either."""

    rate: float = parameter(
        "sim.rate", float, "Hz", "States per second.", 500.0, minimum=1.0, maximum=20_000.0
    )
    lockstep: bool = parameter(
        "sim.lockstep",
        bool,
        "",
        "Publish `/clock` and wait for each command, instead of running in real time.",
        False,
    )
    seed: int = parameter("sim.seed", int, "", "Seed of noise, jitter and losses.", 0, minimum=0)
    epoch: float = parameter(
        "sim.epoch", float, "s", "Stamp of the first state.", 1.0, minimum=0.0, maximum=2.1e9
    )
    start: tuple[float, ...] = parameter(
        "sim.start",
        tuple,
        "rad",
        "Where a brake holds each joint until the first command. By default the targets.",
        (),
    )

    model: str = parameter(
        "sim.model",
        str,
        "",
        "A URDF or MJCF file to simulate with MuJoCo instead of the single joint. Its joints that "
        "are not in `joints` are locked. By default the `description_file`, if there is one.",
        "",
    )
    rotor_inertia: float = _amount("rotor_inertia", "kg·m²", "Added to each joint of `sim.model`.")
    sizes: tuple[float, ...] = parameter(
        "sim.sizes",
        tuple,
        "",
        "A factor for each joint of an arm, on `sim`'s rotor inertia, friction and cogging.",
        (),
    )
    mass_error: float = parameter(
        "sim.mass_error",
        float,
        "",
        "Each link of an arm is heavier or lighter than its file says by this share, at random.",
        0.0,
        minimum=0.0,
        maximum=0.9,
    )
    tool_mass: float = _amount("tool.mass", "kg", "A tool on the last link, which its file lacks.")
    tool_centre: tuple[float, ...] = parameter(
        "sim.tool.centre",
        tuple,
        "m",
        "Where the tool and a payload are, in the frame of the last joint's link.",
        (0.0, 0.0, 0.1),
    )
    gravity_compensated: bool = parameter(
        "sim.gravity_compensated",
        bool,
        "",
        "The driver carries the arm's true weight, but not a tool's or a payload's.",
        False,
    )
    tilt: tuple[float, ...] = parameter("sim.tilt", tuple, "rad", "The base's roll and pitch.", ())
    floor: float | None = parameter(
        "sim.floor", float, "m", "Height of a floor that an arm can hit, in its root frame.", None
    )
    boxes: tuple[float, ...] = parameter(
        "sim.boxes",
        tuple,
        "m",
        "Boxes that an arm can hit. Six numbers each: the centre in its root frame, and the sides.",
        (),
    )
    self_contact: bool = parameter("sim.self_contact", bool, "", "An arm can hit itself.", False)

    inertia: float = parameter(
        "sim.inertia", float, "kg·m²", "The single joint's inertia I.", 0.0779, positive=True
    )
    mass: float = _amount("mass", "kg", "Its mass m. The load is m·g·l·cos(position).", 1.65)
    length: float = _amount("length", "m", "From its axis to its centre of mass, l.", 0.179)
    gravity: float = _amount("gravity", "m/s²", "g; 0 for a gravity-compensated arm.", 9.81)
    integrator_time: float = _amount(
        "integrator_time",
        "s",
        "τ_N of the single joint's neural integrator, dn/dt = −n/τ_N + T; 0 for none.",
        0.1,
    )
    hidden_decay: float = parameter(
        "sim.hidden.decay",
        float,
        "1/s",
        "a in the single joint's hidden torque, dw/dt = −a·w + b·x₁ + c·x₂.",
        5.0,
        positive=True,
        maximum=10_000.0,
    )
    hidden_position: float = parameter(
        "sim.hidden.position", float, "N·m/(rad·s)", "b; x₁ counts from the first target.", 0.0
    )
    hidden_velocity: float = parameter("sim.hidden.velocity", float, "N·m/rad", "c.", 0.0)

    actuator_time: float = _amount(
        "actuator.time", "s", "Time constant with which the torque follows the command."
    )
    actuator_gain: float = parameter(
        "sim.actuator.gain", float, "", "Steady torque per N·m commanded.", 1.0
    )
    saturation: float | None = parameter(
        "sim.saturation", float, "N·m", "The drive clips commands to ± this.", None, positive=True
    )
    lag: float = _amount("lag", "s", "Delay from a state to the effect of its command.")
    lag_spread: float = _amount(
        "lag_spread", "s", "Each command is later by up to this, at random. None overtakes another."
    )
    queue: int = parameter(
        "sim.queue",
        int,
        "",
        "The driver takes one command per state from a queue of this length, as Isaac Sim does; "
        "0 if it takes the latest.",
        0,
        minimum=0,
    )
    jitter: float = _amount(
        "jitter", "s", "Standard deviation of the sampling instants, cut at 0.45 periods."
    )
    loss: float = parameter(
        "sim.loss", float, "", "Share of the states that are lost.", 0.0, minimum=0.0, maximum=1.0
    )

    coulomb: float = _amount("friction.coulomb", "N·m", "Friction while moving.")
    stiction: float = _amount(
        "friction.stiction", "N·m", "Torque needed to break away; at least the Coulomb friction."
    )
    stribeck: float = _amount(
        "friction.stribeck",
        "rad/s",
        "The speed v_s over which stiction fades to the Coulomb friction, as exp(−(v/v_s)²); 0 if "
        "it drops at once.",
    )
    load_friction: float = parameter(
        "sim.friction.load",
        float,
        "",
        "Further dry friction, as a share of the actuator's torque.",
        0.0,
        minimum=0.0,
        maximum=0.9,
    )
    viscous: float = _amount("friction.viscous", "N·m·s/rad", "Friction per unit of speed.")
    friction_drift: float = parameter(
        "sim.friction.drift.share",
        float,
        "",
        "The share by which all friction changes, as when a gearbox warms; −0.4 for 40 % less.",
        0.0,
        minimum=-1.0,
    )
    drift_time: float = parameter(
        "sim.friction.drift.time", float, "s", "How long that takes, evenly.", 600.0, positive=True
    )
    cogging: float = _amount(
        "cogging.torque", "N·m", "Amplitude of a torque that ripples with the motor's angle."
    )
    cogging_cycles: float = _amount("cogging.cycles", "", "Its ripples per turn.", 36.0)
    backlash: float = _amount("backlash", "rad", "Total play between the motor and the link.")
    resonance: float = parameter(
        "sim.spring.resonance",
        float,
        "Hz",
        "A spring joins motor and link, and they swing against each other at this frequency; 0 "
        "for a rigid joint.",
        0.0,
        minimum=0.0,
        maximum=500.0,
    )
    spring_damping: float = parameter(
        "sim.spring.damping",
        float,
        "",
        "That swing's damping ratio.",
        0.03,
        minimum=0.0,
        maximum=1.0,
    )
    motor_share: float = parameter(
        "sim.motor_share",
        float,
        "",
        "The part of the single joint's inertia on the motor's side of the play or spring.",
        0.3,
        minimum=0.01,
        maximum=0.99,
    )
    lower_stops: tuple[float, ...] = parameter(
        "sim.stops.lower", tuple, "rad", "A hard stop below each joint.", ()
    )
    upper_stops: tuple[float, ...] = parameter(
        "sim.stops.upper", tuple, "rad", "A hard stop above each joint.", ()
    )
    obstacle: float | None = parameter(
        "sim.obstacle.position",
        float,
        "rad",
        "Where the single joint's link meets an obstacle, on either side of its start.",
        None,
    )
    obstacle_stiffness: float | None = parameter(
        "sim.obstacle.stiffness",
        float,
        "N·m/rad",
        "By default the joint bounces on the obstacle at 25 Hz.",
        None,
        positive=True,
    )
    payload: float = _amount(
        "payload.mass", "kg", "Picked up at the single joint's centre of mass, or at an arm's tool."
    )
    payload_from: float = _amount("payload.from", "s", "When it is picked up.")
    payload_until: float | None = parameter(
        "sim.payload.until", float, "s", "When it is put down.", None, positive=True
    )
    push: tuple[float, ...] = parameter(
        "sim.push.torque", tuple, "N·m", "A push from outside, on each joint's link.", ()
    )
    push_from: float = _amount("push.from", "s", "When it begins.")
    push_until: float | None = parameter(
        "sim.push.until", float, "s", "When it ends.", None, positive=True
    )

    encoder_side: str = parameter(
        "sim.encoder_side",
        str,
        "",
        "The encoder's side of the play or spring.",
        "motor",
        choices=("motor", "link"),
    )
    encoder_bits: int = parameter(
        "sim.encoder_bits",
        int,
        "",
        "The encoder has 2^bits steps per turn; 0 for no steps.",
        0,
        minimum=0,
        maximum=32,
    )
    wrap: bool = parameter("sim.wrap", bool, "", "Report positions within ±π.", False)
    velocity: str = parameter(
        "sim.velocity",
        str,
        "",
        "What `velocity` holds: the true speed, differences of the encoder, nothing, NaN, or "
        "uninitialised memory.",
        "measured",
        choices=("measured", "difference", "missing", "nan", "garbage"),
    )
    effort: str = parameter(
        "sim.effort",
        str,
        "",
        "What `effort` holds: the actuator's torque plus the hidden torques, the last command, "
        "nothing, NaN, or uninitialised memory.",
        "measured",
        choices=("measured", "command", "missing", "nan", "garbage"),
    )
    position_noise: float = _amount("noise.position", "rad", "Standard deviation, before steps.")
    velocity_noise: float = _amount("noise.velocity", "rad/s", "Standard deviation.")
    effort_noise: float = _amount("noise.effort", "N·m", "Standard deviation.")

    @property
    def collides(self) -> bool:
        """Whether an arm needs its collision shapes."""
        return self.floor is not None or bool(self.boxes) or self.self_contact

    @property
    def load(self) -> float:
        """The single joint's gravity torque when level, m·g·l, in N·m."""
        return self.mass * self.gravity * self.length
