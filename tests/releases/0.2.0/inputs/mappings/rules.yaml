default_rank: 9
overlap: maximum
ranks:
  5: {name: Help desk, description: First-line support}
roles:
  Help Desk:
    description: Mends phones
    permissions:
      Cisco Call Manager Administration: {User Web Pages: update, Phone Web Pages: read}
      Wiki: {'*': read}
    advanced:
      end_users: {permissions: view, own_permissions: false, rank: view, own_rank: false}
      application_users: {add_users: false, passwords: false}
groups:
  Standard CCM End Users: {min_rank: 10}
  Help_Desk: {description: First line, min_rank: 5, roles: [Help Desk, Standard CCM Admin Users]}
  Auditors: {min_rank: 10, roles: [Standard AXL Read Only API Access]}
  Robots: {min_rank: 10, roles: [Standard AXL API Access]}
  On call: {min_rank: 10}
attributes:
  room: roomNumber
rules:
  - name: everyone
    grant: [Standard CCM End Users]
  - name: help desk
    when: {member_of: helpdesk}
    rank: 5
    grant: [Help_Desk]
  - name: on call
    when: {member_of: oncall}
    grant: [On call]
  - name: auditors
    when: {member_of: audit}
    grant: [Auditors]
  - name: contractors
    when: {attribute: {employeeType: Contract}}
    rank_cap: 7
    deny: [Auditors]
tests:
  - name: everyone is an end user
    user: {source: corp}
    expect: {rank: 9, groups: [Standard CCM End Users]}
