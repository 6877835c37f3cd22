rules:
  - name: contractors
    when:
      any:
        - under: 'ou=contractors,dc=corp,dc=example'
        - attribute: {employeeType: {in: [Contract, Temp]}}
    rank_cap: 7                        # limits the rank that any other rule gives
    deny: [Standard CCM Super Users]   # beats every grant, manual ones too

tests:
  - name: a contractor on the help desk is refused
    user:
      attributes: {employeeType: Contract}
      member_of: ['cn=helpdesk,ou=groups,dc=corp,dc=example']
    expect: {rank: 7, groups: [Standard CCM End Users], refused: [Help_Desk]}

  - name: a contractor among the admins is no super user
    user:
      dn: 'uid=sample,ou=contractors,dc=corp,dc=example'
      member_of: ['cn=admins,ou=groups,dc=corp,dc=example']
    expect: {rank: 7, refused: [Standard CCM Super Users]}
