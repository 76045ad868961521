"""An auction for goals, with a message of its own and no auctioneer.

Each agent bids for the goal whose cost plus price is least, and passes on the highest bids that it
knows. Costs are squared distances, which rank goals as the energy of a flight from rest does. In a
connected swarm of N, the total cost ends within N times the option `min_raise` (m²) of the least.
"""

import numpy as np

from covey.policy import Agent, Aim, Briefing, Course, Message, Negotiation, Situation

MIN_RAISE = 0.02  # m²: less comes nearer the best assignment, and takes more bids
NO_BID = (0.0, -1)  # a price of nothing, from nobody


class Bids(Message):
    highest: dict[int, tuple[float, int]]  # by goal: the price (m²) and its bidder


class Auction(Negotiation):
    def __init__(self, situation: Situation, first_deadline: float) -> None:
        super().__init__(situation, first_deadline)
        goals = situation.formation.states(first_deadline).position
        self.costs = ((goals - situation.own.position) ** 2).sum(axis=1)
        self.min_raise = situation.options.get("min_raise", MIN_RAISE)
        self.highest: dict[int, tuple[float, int]] = {}
        self.told: dict[int, tuple[float, int]] = {}
        self.goal: int | None = None

    def decide(self, course: Course | None) -> Aim | None:
        here = self.situation
        for _, bids in here.received(Bids):
            for goal, bid in bids.highest.items():
                self.highest[goal] = max(bid, self.highest.get(goal, NO_BID))
        if self.goal is None or self.highest[self.goal][1] != here.me:
            self.goal = self.bid()
        if course is None:
            return Aim(self.goal, self.first_deadline, reason="it bids for it")
        if course.goal == self.goal or not here.opens_step:  # let a step's bidding end first
            return None
        here.say("outbid", f"is outbid for goal {course.goal}", goal=course.goal)
        return Aim(self.goal, max(self.first_deadline, here.now + here.policy.extension))

    def bid(self) -> int | None:
        """Take the best goal, and raise its price until the second best is a little better."""
        if len(self.highest) == len(self.costs):  # each goal has a bidder, so this agent is spare
            return None
        prices = np.array([self.highest.get(goal, NO_BID)[0] for goal in range(len(self.costs))])
        totals = self.costs + prices
        best = int(totals.argmin())
        margin = np.ptp(np.sort(totals)[:2])
        self.highest[best] = (prices[best] + margin + self.min_raise, self.situation.me)
        return best

    def speak(self, course: Course, repeat: bool) -> Bids | None:
        """The bids that have changed; or with `repeat` all of them, in case some were lost."""
        news = {goal: bid for goal, bid in self.highest.items() if bid != self.told.get(goal)}
        self.told = dict(self.highest)
        return Bids(highest=self.highest if repeat else news) if repeat or news else None


def make(briefing: Briefing) -> Agent:
    return Agent(briefing, negotiation=Auction)
