-- The last 90 days, by the day (UTC) on which a snapshot found each change.
SELECT DATE(snapshot_time) AS day, kind, COUNT(*) AS change_count
FROM `${dataset}.change_history`
WHERE DATE(snapshot_time) > (SELECT DATE_SUB(MAX(day), INTERVAL 90 DAY) FROM `${dataset}.daily_totals`)
GROUP BY day, kind
ORDER BY kind, day
