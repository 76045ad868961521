"""The policies, side by side. Everything not named here is shared. See docs/method.md."""

from types import MappingProxyType
from typing import NamedTuple

from agentd.negotiation import Negotiation
from agentd.policies.paper.negotiation import PermanentBans
from agentd.policies.paper.steering import ExactSteering
from agentd.policies.robust.negotiation import RelayedClaims
from agentd.policies.robust.steering import JointSteering
from agentd.steering import Steering


class Parts(NamedTuple):
    """What an `Agent` is put together from."""

    negotiation: type[Negotiation]  # who takes which goal
    steering: type[Steering]  # who plans round whom, and how closely
    guarded: bool  # whether the guard filters every control


PAPER = Parts(PermanentBans, ExactSteering, guarded=False)
ROBUST = Parts(RelayedClaims, JointSteering, guarded=True)

BUILT_IN = MappingProxyType({"paper": PAPER, "robust": ROBUST})
POLICIES = dict(BUILT_IN)  # programs may add to this, which affects only their own process
