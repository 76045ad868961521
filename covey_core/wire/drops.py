"""Every reason for which a message is dropped: the keys of the summary's `messages.dropped`.

A bad message never stops a service. The broker counts it, and logs the first of each cause that
comes from its sockets. What an agent or the clock drops is counted at the end of its own log.
A message that the link's `loss` takes is not dropped: it counts as `lost`.
"""

from typing import Literal

DropCause = Literal[
    # By the simulated radio, in any run:
    "partitioned",  # sender and receiver were in different partitions as it went on the air
    "radio_failed",  # the sender's radio was out as it was sent, or the receiver's as it was due
    "queue_full",  # under a `bandwidth`, a second of sending was already queued ahead of it
    "sender_down",  # the sender crashed while it was queued
    "receiver_down",  # the receiver was down as it was due
    "rejected",  # it was delivered, but the receiver could not read it
    # For a Reply that breaks the rules, in any run:
    "oversized",  # a broadcast over MAX_PAYLOAD, or an agent's frame over MAX_REPLY_BYTES
    "too_many",  # the broadcasts past MAX_BROADCASTS, or the notes past MAX_NOTES
    "stale",  # repeated, out of turn, or from a process that has been given up
    # By the sockets, so only in a run as processes:
    "malformed",  # not msgpack, or not a valid message of a kind that its sender may send
    "version",  # a request in another version of the wire
    "unexpected",  # sent up an inbox, which carries only downwards; or a Tick before any Briefing
    "unauthorised",  # a handshake with the wrong key, or a Join with the key for live changes
    "cut_off",  # an uplink closed while its member stayed, as ZeroMQ does past MAX_FRAME_BYTES
    "overflow",  # its receiver already had 1,000 unread messages, which is ZeroMQ's limit
    "undeliverable",  # an answer for a caller that had left
]
