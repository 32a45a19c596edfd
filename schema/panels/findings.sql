-- What the rules found in this snapshot, without what the policy excepts.
SELECT severity, rule, COUNT(*) AS finding_count, DATE(MIN(first_seen)) AS oldest
FROM `${dataset}.open_findings`
WHERE NOT excepted
GROUP BY severity, rule
ORDER BY CASE severity WHEN 'high' THEN 1 WHEN 'medium' THEN 2 WHEN 'low' THEN 3 ELSE 4 END, finding_count DESC, rule
