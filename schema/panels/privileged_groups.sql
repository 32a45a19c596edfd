-- The 20 groups with the most grants. The counts are of direct members, so a nested group counts as one.
SELECT
  g.email, STRING_AGG(DISTINCT r.role, ', ' ORDER BY r.role LIMIT 5) AS first_roles, COUNT(*) AS grant_count,
  g.members_count, g.external_count
FROM `${dataset}.current_grants` AS r
JOIN `${dataset}.current_groups` AS g ON g.group_id = r.group_id
GROUP BY g.email, g.members_count, g.external_count
ORDER BY grant_count DESC, g.email
LIMIT 20
