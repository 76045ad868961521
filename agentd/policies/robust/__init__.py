"""The paper's method, made safe and cheap for a short sensing range and a bad radio.

`negotiation` chooses the goal, from `claims` that `claim_gossip` spreads. It uses `goal_choice`,
`route_prices`, `bans` and `occupancy`.

`steering` plans the way there. It knows others' plans by `trajectory_gossip` or `prediction`.
`monitor` and `watch` notice conflicts, and `schedule` says when to act. It then starts one of
`plans`, in which `replanning` takes a first course from `drafts`, and clears it by `joint`
refinement. Where there is no room for that, the group agrees on one of its `calls`, whose `muster`
says where each member starts, and each `answers` it. `patience` says when one that finds no way
tries again. `pace` gives the common finish of a group that cannot meet its deadline.
"""
