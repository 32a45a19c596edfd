-- The ten with the most changes in the last 90 days, by Google's audit log.
SELECT IF(actor = '', 'Not known', actor) AS who, COUNT(*) AS change_count
FROM `${dataset}.change_history`
WHERE DATE(snapshot_time) > (SELECT DATE_SUB(MAX(day), INTERVAL 90 DAY) FROM `${dataset}.daily_totals`)
GROUP BY who
ORDER BY change_count DESC, who
LIMIT 10
