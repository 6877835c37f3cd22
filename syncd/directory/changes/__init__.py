"""Asking a server what has changed since the last read.

Say that ann is renamed. The server names her entry as written to. A delta fetches it with the filters of a
full read, along with her groups and direct reports. The cursor, from which the next delta starts, is saved
in the same transaction as the data.

Changes come from RFC 4533 (OpenLDAP with syncprov, 389 with Content Synchronization), from uSNChanged tied
to the DC's invocationId, or from modifyTimestamp with 60 s of overlap. A generic server is also asked by
createTimestamp, since ApacheDS gives a new entry no modifyTimestamp. A server that refuses its usual method
gets timestamps or full reads, and each full read tries the usual method again.

A sweep lists every id and DN, to find entries that were deleted, moved out of the bases or hidden. Every
server is swept at the interval `sweep`, and after a write to an OU that has entries under it. One without
RFC 4533 is also swept by each one-off sync.
"""
