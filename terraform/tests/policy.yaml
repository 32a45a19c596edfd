sensitive_groups: ["finance@example.com"]
