"""Bans that last only while the winner's claim stands, so the paper's Assumption 3 cannot fail.

They follow from the claims alone, so every agent works out everyone's, and none are sent.
"""

from agentd.policies.robust.claims import VERSION, ClaimBook
from agentd.situation import Situation


class Bans:
    def __init__(self, situation: Situation, book: ClaimBook) -> None:
        self._situation = situation
        self._book = book
        self.winners: dict[tuple[int, int], int] = {}  # by (loser, goal)
        self._challenged: dict[int, tuple[float, int]] = {}  # a winner's version, and the tick

    def lift_outdated(self) -> None:
        situation, book = self._situation, self._book
        for (loser, goal), winner in list(self.winners.items()):
            if book.goal_of(winner) != goal:
                del self.winners[loser, goal]
                if loser == situation.me:
                    text = f"may take goal {goal} again: agent {winner} no longer claims it"
                    situation.say("ban_lifted", text, goal=goal, forced=0)
        self._challenged = {
            agent: challenge
            for agent, challenge in self._challenged.items()
            if book.rows[agent, VERSION] == challenge[0]
        }

    def impose(self, contests: list[tuple[int, int, int]]) -> bool:
        """Ban each loser. Returns whether this agent has just won, and so must claim again."""
        situation, book, won = self._situation, self._book, False
        for loser, goal, winner in contests:
            if self.winners.get((loser, goal)) == winner:
                continue
            self.winners[loser, goal] = winner
            self.winners.pop((winner, goal), None)
            self._challenged.pop(loser, None)
            self._challenged.setdefault(winner, (book.rows[winner, VERSION], situation.tick))
            won |= winner == situation.me
            if loser == situation.me:
                reason = book.priority_of(winner).reason_over(book.priority_of(loser))
                situation.say("ban", f"banned from goal {goal}: {reason}", goal=goal, winner=winner)
        return won

    def immovable(self) -> dict[int, int]:
        """Goals, with their holders, whose holders won them and have not claimed again since.

        Such an agent is out of touch and will not make room. Without this, each of the others in
        turn would have to find that out by being banned.
        """
        tick = self._situation.tick
        return {
            self._book.goal_of(agent): agent
            for agent, (_, since) in self._challenged.items()
            if since < tick and agent != self._situation.me
        }
