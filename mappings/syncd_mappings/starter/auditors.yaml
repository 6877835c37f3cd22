# Auditors read everything, in the console and through the API, and change nothing.
# The built-in group Standard Audit Users is not for them: it cannot open the console or see users.

roles:
  Auditor:
    description: Reads users, their access and the audit trail
    permissions:
      Cisco Call Manager Administration:
        User Web Pages: read
        Application User Web Pages: read
      Cisco Call Manager Serviceability:
        Audit Log Configuration: read   # the audit trail

groups:
  # Reading takes no rank, so the rule gives none.
  Auditors: {min_rank: 10, roles: [Auditor, Standard CCM Admin Users]}

rules:
  - name: auditors
    when: {member_of: 'cn=auditors,ou=groups,dc=corp,dc=example'}
    grant: [Auditors]

tests:
  - name: an auditor gets the auditors' group and no higher rank
    user:
      member_of: ['cn=auditors,ou=groups,dc=corp,dc=example']
    expect: {rank: 10, groups: [Auditors, Standard CCM End Users]}
