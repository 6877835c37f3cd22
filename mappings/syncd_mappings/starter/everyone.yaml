groups:
  # Standard groups start at min_rank 1, which admits administrators only.
  Standard CCM End Users: {min_rank: 10}

rules:
  - name: everyone   # no `when`, so it matches all users
    grant: [Standard CCM End Users]

tests:
  - name: an ordinary user gets end-user access and nothing more
    user: {}
    expect: {rank: 10, groups: [Standard CCM End Users], refused: []}
