rules:
  - name: admins
    # Members of groups nested in this one count too.
    when: {member_of: 'cn=admins,ou=groups,dc=corp,dc=example'}
    rank: 1
    grant: [Standard CCM Super Users]

tests:
  - name: an administrator is a super user
    user:
      member_of: ['cn=admins,ou=groups,dc=corp,dc=example']
    expect: {rank: 1, groups: [Standard CCM End Users, Standard CCM Super Users]}
