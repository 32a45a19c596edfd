exceptions:
  - {rule: external-member, group: team@example.com, reason: Contract, expires: 2026-12-31}
