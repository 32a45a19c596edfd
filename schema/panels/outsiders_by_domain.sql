-- The ten outside domains with the most direct memberships.
SELECT REGEXP_EXTRACT(email, r'[^@]*$') AS domain, COUNT(DISTINCT email) AS address_count, COUNT(*) AS membership_count
FROM `${dataset}.current_members`
WHERE external
GROUP BY domain
ORDER BY membership_count DESC, domain
LIMIT 10
