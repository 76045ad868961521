"""The policies, side by side. Everything not named here is shared. See docs/method.md."""

from typing import NamedTuple

from agentd.negotiation import Negotiation
from agentd.policies.paper.negotiation import PermanentBans
from agentd.policies.paper.steering import ExactSteering
from agentd.policies.robust.negotiation import RelayedClaims
from agentd.policies.robust.steering import JointSteering
from agentd.steering import Steering


class Parts(NamedTuple):
    negotiation: type[Negotiation]  # who takes which goal
    steering: type[Steering]  # who plans round whom, and how closely
    guarded: bool  # whether the guard vets every command


POLICIES = {
    "paper": Parts(PermanentBans, ExactSteering, guarded=False),
    "robust": Parts(RelayedClaims, JointSteering, guarded=True),
}
