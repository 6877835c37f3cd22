"""This package keeps a restriction in force when what it rests on goes missing.

A *fact* is one value of one user, one reason that an account is inactive, one membership, or one name of a
group. A fact that the last read showed is *seen*. One that went with no evidence of an edit is *remembered*,
and still counts. Where an attribute or a list is hidden, what it says now is *unknown*. A *doubt* is all the
facts that went missing for one reason, and is one line of a hold or of a warning.

Suppose that a rule caps contractors at rank 7, that the contractor cora is in `admins`, and that an access
list starts to hide `employeeType`.

1. The read finds cora without the attribute, and the server does not confirm that it is absent
   (`syncd/directory/evidence/`). So the read hands on the fact that cora had "Contract".
2. `find.py` is the way in. `facts.py` adds the fact to the stored ones, and `group_facts.py` adds those that
   no one read can tell: groups that were renamed, deleted or made anew, and members listed by an old DN.
3. `doubts.py` puts the facts under today's rules. A restriction rests on `employeeType`, so this one is a
   doubt, and the attribute is unknown for everyone who does not show it. `links.py` does the same for groups.
4. `rulings.py` evaluates cora twice. As *believed* she is capped, and that ruling is stored. As *seen* she is
   an administrator. The difference waits. A joiner who does not show the attribute is capped as well.
5. The guard holds the difference, in the words of `words.py`. If nobody's access differs, there is only a
   warning. An approval forgets the facts, and an undo remembers them again (`approvals.py`).

A list can also be unknown from the start, as that of a dynamic group which the server does not expand.
`unknown_lists.py` gives it a fact with nobody to remember, and steps 3 to 5 are the same.
"""
