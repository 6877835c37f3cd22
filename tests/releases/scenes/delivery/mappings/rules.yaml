default_rank: 9
groups:
  Wiki: {min_rank: 10}
  Wiki Editors: {min_rank: 10}
rules:
  - name: everyone
    grant: [Wiki]
  - name: editors
    when: {member_of: editors}
    grant: [Wiki Editors]
