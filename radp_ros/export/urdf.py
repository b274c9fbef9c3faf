"""The user's URDF with the learned inertias, damping and friction, and all else as it was."""

import re
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from radp_ros.arrays import Array
from radp_ros.description import Description, read_description
from radp_ros.dynamics.rigid_body import inertia
from radp_ros.dynamics.rigid_body.from_urdf import link_frames, prior_model
from radp_ros.errors import InputError
from radp_ros.export.urdf_editor import UrdfEditor
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.misfit import geometry_misfit
from radp_ros.settings import column

_CODECS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "latin-1")
"""Each gives back the bytes that it decoded, a byte order mark too."""
_SPEEDS = np.linspace(0.02, 0.4, 20)
"""Ordinary motion, as shares of the speed limit."""
_LEAST_SHARE = 0.05
"""What must be left of a body for its first link, in every direction, to leave the others alone."""


def learned_urdf(law: ArmLaw, source: Path) -> bytes:
    """Return the file `source` with the law's model in it, or raise `InputError`.

    A xacro template comes out expanded.
    """
    description, model = read_description(source), law.model
    chain = model.chain
    others = {chain.names[k]: float(chain.rest[k]) for k in chain.measured}
    theirs = prior_model(description, model.names, others=others)
    reason = geometry_misfit(model, theirs)
    if reason is None and set(theirs.chain.names) != set(chain.names):
        reason = f"it was learned with the joints {list(chain.names)}"
    if reason is not None:
        raise InputError(f"The policy is not for {source}: {reason}. Give the URDF that it used.")
    text, codec = _text_of(source, description)
    editor = UrdfEditor(text)
    for name, parameters in _links(law, description).items():
        mass, centre, tensor = inertia.to_central(parameters)
        moments = {f"i{'xyz'[i]}{'xyz'[k]}": tensor[i, k] for i in range(3) for k in range(i, 3)}
        editor.set("link", name, "inertial/origin", xyz=centre, rpy=np.zeros(3))
        editor.set("link", name, "inertial/mass", value=mass)
        editor.set("link", name, "inertial/inertia", **moments)
    for name, (damping, friction) in zip(model.names, _linear_friction(law), strict=True):
        editor.set("joint", name, "dynamics", damping=damping, friction=friction)
    return editor.text.encode(codec)


def _text_of(source: Path, description: Description) -> tuple[str, str]:
    """Return the file's own text and its codec, unless the description is its expansion."""

    def letters(text: str) -> str:
        return re.sub(r"[^!-~]", "", text)

    raw = source.read_bytes()
    for codec in _CODECS:
        try:
            text = raw.decode(codec)
        except UnicodeError:
            continue
        if "robot" in text and letters(text) == letters(description.text):
            return text, codec
    return description.text, "utf-8"


def _links(law: ArmLaw, description: Description) -> dict[str, Array]:
    """Return the parameters of each link that changes, in its own frame."""
    chain, changed = law.model.chain, {}
    frames = link_frames(description, chain.names)
    for body, name in enumerate(chain.names):
        if not chain.depths[body]:  # No driven joint moves it, so nothing was learned of it.
            continue
        stated = {
            link.name: inertia.pseudo_inertia(inertia.moved(central, frames[link.name][1]))
            for link in description.links
            if frames[link.name][0] == body and (own := link.inertial)
            for central in [inertia.from_central(own.mass, own.centre, own.inertia)]
        }
        learned = inertia.pseudo_inertia(law.model.inertias[body])
        for link, share in _shared(learned, stated, description.joint(name).child).items():
            placement = np.linalg.inv(frames[link][1])
            changed[link] = inertia.moved(inertia.parameters_of(share), placement)
    return changed


def _shared(learned: Array, stated: dict[str, Array], first: str) -> dict[str, Array]:
    """Return pseudo-inertias that add up to `learned`, for the links that make up one body.

    The `first` link takes the whole change if a real body can. Otherwise one linear map takes the
    stated sum to the learned one and acts on every link, which keeps each positive definite.
    """
    rest = learned - sum(part for link, part in stated.items() if link != first)
    if np.linalg.eigvalsh(rest - _LEAST_SHARE * learned)[0] > 0:
        return {first: rest}
    # With the mass first, the map is affine: it shifts and stretches the links, and scales mass.
    new, old = (
        np.linalg.cholesky(it[::-1, ::-1]) for it in (learned, np.sum([*stated.values()], 0))
    )
    change = (new @ np.linalg.inv(old))[::-1, ::-1]
    return {link: change @ part @ change.T for link, part in stated.items()}


def _linear_friction(law: ArmLaw) -> list[Array]:
    """Return each joint's damping and friction: the line closest to the learned curve."""
    zero, model = 0 * law.target, law.model
    speeds = np.outer(_SPEEDS, column(law.joints, "max_velocity"))
    torques = model.friction(speeds, model.dynamics.frictionless(law.target, zero, zero)[0])
    return [
        nnls(np.column_stack([speed, 1 + 0 * speed]), torque)[0]
        for speed, torque in zip(speeds.T, torques.T, strict=True)
    ]
