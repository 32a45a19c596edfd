separation_of_duties:
  - name: Payments
    groups: [team@example.com, approvers@example.com]
