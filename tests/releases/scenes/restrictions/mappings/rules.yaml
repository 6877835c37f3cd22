default_rank: 5
groups:
  Payroll: {min_rank: 10}
  Wiki: {min_rank: 10}
rules:
  - name: everyone
    grant: [Payroll, Wiki]
  - name: contractors
    when: {attribute: {employeeType: Contract}}
    rank_cap: 7
    deny: [Payroll]
  - name: temps
    when: {member_of: temps}
    deny: [Payroll]
  - name: interns
    when: {member_of: interns}
    deny: [Payroll]
  - name: guests
    when: {member_of: guests}
    deny: [Payroll]
  - name: vendors
    when: {member_of: vendors}
    deny: [Payroll]
  - name: visitors
    when: {member_of: visitors}
    deny: [Payroll]
  - name: trainees
    when: {member_of: trainees}
    deny: [Payroll]
  - name: outside
    when: {under: 'ou=outside,dc=corp,dc=example'}
    rank_cap: 8
