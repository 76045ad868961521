"""All that a policy of your own needs, and that the built-in ones use. See docs/policies.md."""

from agentd.core import Agent
from agentd.course import Aim, Course
from agentd.negotiation import Negotiation
from agentd.policies import PAPER, ROBUST, Parts
from agentd.situation import Situation
from agentd.steering import Steering
from agentd.steering.direct import direct_course
from agentd.steering.reactive import ReactiveSteering
from agentd.user_policy import AgentCore, MakeAgent
from covey_core.errors import PolicyError
from covey_core.maths.control import Control, constant
from covey_core.trajectory import Array, State, Trajectory, free_energy
from covey_core.wire.gossip import Gossip, Route
from covey_core.wire.messages import Briefing, Message, Note, Reply, Tick, unpack_rows
from covey_core.world.formation import Formation

__all__ = [
    "PAPER",
    "ROBUST",
    "Agent",
    "AgentCore",
    "Aim",
    "Array",
    "Briefing",
    "Control",
    "Course",
    "Formation",
    "Gossip",
    "MakeAgent",
    "Message",
    "Negotiation",
    "Note",
    "Parts",
    "PolicyError",
    "ReactiveSteering",
    "Reply",
    "Route",
    "Situation",
    "State",
    "Steering",
    "Tick",
    "Trajectory",
    "constant",
    "direct_course",
    "free_energy",
    "unpack_rows",
]
