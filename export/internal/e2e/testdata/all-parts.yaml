sensitive_roles: [roles/owner]
accepted_problems:
  - {group: old@example.com, part: settings, reason: Retired, expires: 2026-12-31}
