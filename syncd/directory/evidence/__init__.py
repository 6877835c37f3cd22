"""This package finds what a read lacks of all that restrictions rest on, and whether it was removed.

A restriction is a `rank_cap`, a `deny`, a `disable`, a `not`, a rank below `default_rank`, an account that is
disabled, expired or not started, or a grant that causes a conflict or lowers privileges under `overlap:
minimum`. An attribute that only grants is not watched, since losing it gives nobody access. An empty value
counts as no value.

What goes with no evidence of an edit (signs.py) is remembered, and still counts under today's rules and
clock: a hidden end date disables its user on time, and editing a rule forgets nothing. Edits by hand meet
the same limits. An approval forgets it, and undoing the approval remembers it again.

No server reports a change to its access lists, so the mirror stays as it is until a read shows the loss. A
hidden group is noticed by the next sweep. A daemon notices a restored attribute at its next poll, and a
restored group at its next sweep.
"""
