# A role gives permissions, a group holds roles, and a rule grants the group.

roles:
  Help Desk:
    description: Adds users and manages their phones
    permissions:
      Cisco Call Manager Administration:   # application
        User Web Pages: update             # resource: none, read or update
        Phone Web Pages: update
    advanced:
      end_users:
        permissions: update      # may change other users' groups,
        own_permissions: false   # but not their own
        rank: view
        own_rank: false
        add_users: true
        passwords: false

groups:
  Help_Desk: {min_rank: 5, roles: [Help Desk, Standard CCM Admin Users]}

rules:
  - name: help desk
    when: {member_of: 'cn=helpdesk,ou=groups,dc=corp,dc=example'}
    rank: 5
    grant: [Help_Desk]

tests:
  - name: help desk staff get the help desk group
    user:
      member_of: ['cn=helpdesk,ou=groups,dc=corp,dc=example']
    expect: {rank: 5, groups: [Help_Desk, Standard CCM End Users]}
