"""The tuning constants of the `robust` policy.

Figures in the comments come from the crowds and rooms of `benchmarks`, and from the paper's
experiment. `python -m benchmarks.sensitivity NAME` flies them with a constant halved and doubled.
"Flat" means that neither moved the mean energy or finish by 2%, so only the stated reason sets it.
"""

# The unit of time for dodges and guesses, in √(R/max_accel): 3.2 s in the paper's experiment.
LOOKAHEAD = 20.0
# Lookaheads for which an agent watches for what will come by its goal or its resting place. It
# leaves time to reach a bay before a vehicle comes. For idling and for wrecks, it is flat.
FORESIGHT = 4

# ---- Margins: what a plan leaves to spare, so that the guard stays quiet ----

BASE_MARGIN = 0.08  # of Rᵢ + Rⱼ; half of it saves 1% of a crowd's energy, but wakes the guard
OBSTACLE_MARGIN = 0.15  # of R; with it, the guard stays quiet in corridors one body wide
SPEED_SHARE = 0.96  # of the safe speed; the rest covers what a spline does between samples
ACCEL_SHARE = 0.9  # of max_accel; the rest is for flying back onto a plan

# ---- Joint refinement ----

PIECES = 12  # of each spline in the open, which brings crowds within a few percent of the optimum
FEWEST_CHORDS = 36  # along which a path is checked; with 18, one run spent 23% more
CHORDS_PER_PIECE = 2  # the same, for a path of many pieces; with 1, one run spent 22% more
PIECES_PER_TURN = 2  # more for each corner of a route; 3 takes a quarter more time in a forest
LONG_ROUTE = 100  # radii; a rough draft of 490 jammed in a door, on 48 times the energy
MOST_PIECES = 128  # bounds the work, and a plan's size on the radio: 104 bytes a piece
LARGEST_GROUP = 64  # agents whose paths move in one solve; the rest are held
LINK_DISTANCE = 0.25  # of Rᵢ + Rⱼ: a path that comes this near to a margin joins the group
RIGHT_BIAS = 0.3  # of the push, for each overlap² ÷ clearance; 3 costs 15% in a random crossing
MOST_ITERATIONS = 36  # a ring of 20 needs about 30
WALL_STIFFNESS = 10.0  # times a piece's own, for obstacles, walls and limits; 3 does as well
STIFFENING = 1.15  # in each iteration; at 1.05, a ring of 20 still overlaps when the count is up
WARM_STIFFNESS = 3.0  # times the first stiffness, for a path that has been refined before
MULTIPLIER_RATE = 0.5  # of the full step; with it, and twice the stiffness, crowds settle sooner
NEARLY_BROKEN = 0.6  # of its margin: a row this near to breaking already lends its stiffness
TRUST_RADIUS = 0.75  # radii that a path may move in one iteration: less than any body is thick
CONVERGED_EXCESS = 0.3  # of its margin that a row may lack when the solver stops early
CONVERGED_STEP = 0.03  # trust radii: the solver stops early only once paths move less than this

# ---- When to plan again ----

CONFLICT_DEPTH = 0.55  # of the base margin gone; over CONVERGED_EXCESS, so that a new plan stands
MOST_DRIFT = 0.25  # radii off its plan; under this, the tracker flies back onto it
NEWS_WAIT = 0.33  # of the time until a conflict that may be spent in waiting for news
HOP_LENGTH = 0.8  # of the radio's range that news is taken to cover in one hop
SOLVES_IN_A_BURST = 6  # after these, one solve in each resend period
SHORTEST_SPELL = 0.25  # lookaheads that are worth a stay on a goal, or a way back to it; flat
REROUTE_DRIFT = 2  # radii off its plan, past which a wall may lie between; 1 does as well

# ---- Idling, for an agent with no goal that it can go to ----

LEAST_MOVE = 0.5  # radii; a shorter move would not take it out of anything's way
STOPPING_TIME = 3  # times the least time to brake, so that it stops gently; flat
IDLE_SPEED = 0.5  # of the safe speed, on average; a cubic's peak is 1.5 times that; flat

# ---- Whose plans to follow and to pass on ----

FEWEST_FOLLOWED = 20  # the plans that come nearest to its own, besides those of the agents in sight
FOLLOW_DISTANCE = 24  # radii: a plan that comes this near is followed too, up to LARGEST_GROUP
RELAYS = 2  # agents that pass a plan on to each neighbour; the second is against loss

# ---- Deadlines ----

DEADLINE_SLACK = 1.02  # times the least time, where a deadline must move; a spline needs that much
RAMP_LOSS = 0.02  # of a hurried trip's time that long pieces may waste in speeding up and stopping
# Of the time left, added in turn while paths are short of time. Rings need 6 to 12% in all.
DELAY_SHARES = (0.02, 0.02, 0.02, 0.03, 0.04, 0.06, 0.1, 0.15)
DELAY_ITERATIONS = 6  # after each delay; 5 and 7 give finishes within 2%
HURRIED_ITERATIONS = 18  # before a hurried group is first delayed; 15 and 22 do as well
PACE_TOLERANCE = 0.05  # of the time left, by which a hurried agent may be off its group's finish
DEADLINE_STRETCHES = (1.25, 2.0)  # of the time left, tried in turn if a path breaks its limits

# ---- Passages, where only one fits ----

USUAL_PASSAGE = 12  # members: a call takes in those in sight up to this, to spare later calls
LATEST_ANSWER = 0.5  # lookaheads after its start, past which a call is too old to take up
PASSAGE_SPEED = 0.65  # of the safe speed, along the longest chain of flying, where time is short
DODGING_SPEEDS = (0.5, 0.8)  # the same, tried in turn round vehicles; diagonals are √2 times faster
LEADER_SLACK = 1.5  # times the least time that the first takes, so that others can get clear
MOST_TIMED_ROUTES = 60  # in one prioritised search, over all its orders
MOST_MOVES = 800  # in one timed route
MOST_LANE_NODES = 1200  # the nearest to the group's routes; enough for the whole of a dense maze
MOST_NODES_IN_A_PROOF = 400  # that two cannot pass; the work grows with the square
ENTRANCE_REACH = 1.8  # spacings within which a start or a goal joins the lanes, as nodes do
LEAST_SPREAD = 0.9  # of Rᵢ + Rⱼ that the search keeps, even if two ends are predicted to overlap
PIECE_LENGTH = 2.5  # radii; at 2 a dense maze can cost a third more, and at 3.5 its paths touch
MOST_PASSAGE_PIECES = 192  # bounds the work, and a plan's size on the radio
PASSAGE_STIFFNESS = 20.0  # times the first stiffness; at 3 a maze's paths touch, and 300 costs 20%
ELBOW_ROOM = 4  # radii to the nearest wall, under which an agent is hemmed in
MOST_TRIES = 4  # at passing what may yet move, after waits that double, before it is stuck
MOST_FRUITLESS_CALLS = 12  # of its own that bring an agent no nearer its goal, before it gives up

# ---- Negotiation ----

# Of policy.extension: the most time that a late change of goal gets, if all concerned are heard
# promptly, and if not. An unsure agent may have to change again, so it cannot afford the longer.
SURE_TRIP = 0.55
UNSURE_TRIP = 0.3
LATENESS_COST = 6.0  # first trips' energy, for being late by a first trip's time
OVERTIME = 0.5  # of policy.extension, until claims are final; at 0, a silent 30 took over 35 s
NEWS_HOPS = 1  # message delays for which a claim is in doubt; at 4, thirty agents can stall
HOPS_BEFORE_A_BAN = 4  # for both rivals to hear and answer, across the width of thirty agents

# ---- Reading silent bodies. These decide how soon a swarm with no radio gets unstuck ----

GUESS_TOLERANCE = 0.3  # radii by which a body may leave a guess; at 1, a silent ring jams
SHORTEST_GUESS = 0.5  # lookaheads that a guess must cover to be kept; 0.25 does as well
STAYS_STILL = 4  # times as long as a body has lain still that it is expected to stay so; flat
SAME_PLACE = 0.25  # radii within which a body is on a goal, or two are equally near it; flat
LEAST_SIGHT = 0.75  # of h within which a goal is in sight, however large the bodies are; flat
POSITION_SIGMAS = 5  # of the filter's estimate, that a body may seem to stray from a plan
VELOCITY_SIGMAS = 4  # the same, that a body at rest may seem to move
BLOCKED_DISTANCE = 1.25  # of Rᵢ + Rⱼ: a silent body this near a parked agent may be blocked by it
GIVE_WAY_BY = 6  # radii that such a body is expected to come on, which clears a body and a half
GIVE_WAY_TIME = 2  # lookaheads in which it does so; 1 costs 28% more, and at 4 it stays shut out
GRACE = 1 / 3  # lookaheads to wait after a deadline, when pressed, or for a group to halt
SETTLING_TIME = 1.5  # lookaheads after which a silent body has won its goal
REVISIT_PERIOD = 12  # lookaheads after which a spare agent doubts a goal that it has not seen
