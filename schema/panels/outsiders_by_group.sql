-- The ten groups with the most outsiders as direct members.
SELECT email, external_count, members_count
FROM `${dataset}.current_groups`
WHERE external_count > 0
ORDER BY external_count DESC, email
LIMIT 10
