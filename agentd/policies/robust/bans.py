"""Bans that last only while the winner's claim stands, so the paper's Assumption 3 cannot fail.

They follow from the claims alone, so every agent works out everyone's, and none are sent.
"""

from agentd.policies.robust.claims import VERSION, ClaimTable, Contest
from agentd.situation import Situation


class Bans:
    """Every agent's bans, as far as this agent can tell."""

    def __init__(self, situation: Situation, table: ClaimTable) -> None:
        self._situation = situation
        self._table = table
        self.winners: dict[tuple[int, int], int] = {}  # by (loser, goal)
        self._challenged: dict[int, tuple[float, int]] = {}  # a winner's version, and the tick

    def lift_outdated(self) -> None:
        """Lift each ban whose winner no longer claims the goal."""
        situation, table = self._situation, self._table
        for (loser, goal), winner in list(self.winners.items()):
            if table.goal_of(winner) != goal:
                del self.winners[loser, goal]
                if loser == situation.me:
                    text = f"may take goal {goal} again: agent {winner} no longer claims it"
                    situation.say("ban_lifted", text, goal=goal, forced=0)
        self._challenged = {
            agent: challenge
            for agent, challenge in self._challenged.items()
            if table.rows[agent, VERSION] == challenge[0]
        }

    def impose(self, contests: list[Contest]) -> bool:
        """Ban each loser. Returns whether this agent has just won, and so must claim again."""
        situation, table, won = self._situation, self._table, False
        for loser, goal, winner in contests:
            if self.winners.get((loser, goal)) == winner:
                continue
            self.winners[loser, goal] = winner
            self.winners.pop((winner, goal), None)
            self._challenged.pop(loser, None)
            self._challenged.setdefault(winner, (table.rows[winner, VERSION], situation.tick))
            won |= winner == situation.me
            if loser == situation.me:
                reason = table.priority_of(winner).reason_over(table.priority_of(loser))
                situation.say("ban", f"banned from goal {goal}: {reason}", goal=goal, winner=winner)
        return won

    def immovable(self) -> dict[int, int]:
        """The agent, by goal, wherever one has won a contest and has not claimed again since.

        Such an agent is out of touch and will not make room. Without this, each of the others in
        turn would have to find that out by being banned.
        """
        tick = self._situation.tick
        return {
            self._table.goal_of(agent): agent
            for agent, (_, since) in self._challenged.items()
            if since < tick and agent != self._situation.me
        }
