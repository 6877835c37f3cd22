# Ranks run from 1 (highest) to 10. A user may be in a group only if their rank
# is the group's min_rank or higher: a rank-5 user fits groups of 5 to 10.

default_rank: 10   # for anyone whom no rule gives a rank

ranks:
  1: {name: Administrators}
  5: {name: Help desk, description: First-line support}
  7: {name: Contractors, description: The highest rank that a contractor can hold}
  10: {name: Staff}
